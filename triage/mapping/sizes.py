"""Alarms on a size argument that exceeds its buffer. They are true even if the call uses less."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial, reduce

from frontends import program as ir
from frontends.llvm.lower import expressions as ex
from frontends.program import Check, Kind
from triage.mapping.index import PROBE
from triage.slicing.syntax import checks_of

_BUFFERS = {
    r"v?snprintf|fgets(_unlocked)?|strftime|getcwd|gethostname|getlogin_r": (0, (1,)),
    r"strlcpy|strlcat|strxfrm|strncat|memchr|memrchr": (0, (2,)),
    r"p?read|p?write|readlink|recv|recvfrom|send|sendto|strerror_r|confstr|ttyname_r": (1, (2,)),
    r"f(read|write)(_unlocked)?|qsort": (0, (1, 2)),
}
"""The position of the buffer, and those of the factors of its size. Other functions access all that they are told."""


def size_tests(checks: Iterable[Check], program: ir.Program, even_if_empty: bool) -> dict[Check, Check]:
    """Adds a test to each library call that one of `checks` stands for, and returns it under that check.

    Frama-C wants a pointer to be valid `even_if_empty`. Each test comes last, so that the call's own faults come first.
    """
    tests: dict[Check, Check] = {}
    for whole in (check for check in checks if check.kind is Kind.MEM_ACCESS and check.operation):
        for block in program.functions[whole.function].blocks if whole.function in program.functions else ():
            steps = block.instructions
            for step in [step for step in steps if whole in checks_of(step)]:
                test = replace(whole, id=len(program.checks), kind=Kind.ASSERTION, fatal=False, facet=PROBE)
                if isinstance(step, ir.Call) and (need := _need_of(step, whole.operation)):
                    last: ir.Instruction = step
                elif isinstance(step, ir.Access) and even_if_empty:
                    need = step.pointer, ex.resize(ex.is_zero(step.size), step.pointer.width)
                    last = next(
                        (each for each in steps[steps.index(step) :] if isinstance(each, ir.Copy | ir.Fill)), step
                    )
                else:
                    continue
                if whole not in tests:
                    program.checks.append(tests.setdefault(whole, test))
                at = steps.index(last)
                steps[at : at + 1] = _tested(last, *need, tests[whole], is_null_a_fault=even_if_empty)
    return tests


def _need_of(call: ir.Call, name: str) -> tuple[ir.Expression, ir.Expression] | None:
    for pattern, (buffer, factors) in _BUFFERS.items():
        if re.fullmatch(pattern, name) and max(buffer, *factors) < len(call.arguments):
            pointer = call.arguments[buffer]
            return pointer, reduce(
                partial(ex.binary, "mul"), (ex.resize(call.arguments[at], pointer.width) for at in factors)
            )
    return None


def _tested(
    step: ir.Instruction, given: ir.Expression, needed: ir.Expression, check: Check, is_null_a_fault: bool
) -> list[ir.Instruction]:
    pointer = ir.Variable("triage.buffer", given.width, is_pointer=True)
    size, room = ir.Variable("triage.size", given.width), ir.Variable("triage.room", given.width)
    holds = ex.compare("ule", size, room)
    holds = holds if is_null_a_fault else ex.binary("or", holds, ex.is_zero(pointer))
    return [
        ir.Assign(pointer, given),
        ir.Assign(size, needed),
        step,
        ir.Measure(room, pointer),
        ir.Verify(holds, check),
    ]
