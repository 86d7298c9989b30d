"""Alarms on a size argument that exceeds its buffer. They are true even if the call uses less."""

import re
from collections.abc import Iterable, Sequence
from functools import partial, reduce
from typing import NamedTuple

from frontends import program as ir
from frontends.instructions import checks_of
from frontends.llvm.lowering.core import expressions as ex
from triage.instrument.new_checks import probe_beside

_BUFFERS = {
    r"bzero|explicit_bzero": ((0,), (1,), True),
    r"st[rp]ncpy": ((0,), (2,), True),
    r"memcmp|bcmp|bcopy|mempcpy": ((0, 1), (2,), True),
    r"fwrite(_unlocked)?": ((0,), (1, 2), True),
    r"memchr|memrchr|strn(case)?cmp|strlcpy|strlcat|strxfrm": ((0,), (2,), False),
    r"fgets(_unlocked)?|v?snprintf|strftime|getcwd|gethostname|getlogin_r|strnlen|strndup": ((0,), (1,), False),
    r"p?read|p?write|readlink|recv|recvfrom|send|sendto|strerror_r|confstr|ttyname_r": ((1,), (2,), False),
    r"fread(_unlocked)?|qsort": ((0,), (1, 2), False),
}
"""The positions of the buffers, those of the factors of their size, and whether all of it is used."""


class Sized(NamedTuple):
    pointers: list[ir.Expression]
    size: ir.Expression
    is_all_used: bool


def sized_buffers(function: str, arguments: Sequence[ir.Expression]) -> Sized | None:
    """The buffers whose size a library call is told."""
    for pattern, (buffers, factors, is_all_used) in _BUFFERS.items():
        if re.fullmatch(pattern, function) and max(*buffers, *factors) < len(arguments):
            width = arguments[buffers[0]].width
            size = reduce(partial(ex.binary, "mul"), (ex.resize(arguments[at], width) for at in factors))
            return Sized([arguments[at] for at in buffers], size, is_all_used)
    return None


def size_tests(checks: Iterable[ir.Check], program: ir.Program, even_if_empty: bool) -> dict[ir.Check, ir.Check]:
    """Adds a test to each library call that one of `checks` stands for, and returns it under that check.

    Frama-C wants a pointer to be valid `even_if_empty`. Each test comes last, so that the call's own faults come first.
    """
    tests: dict[ir.Check, ir.Check] = {}
    for whole in (check for check in checks if check.kind is ir.Kind.MEM_ACCESS and check.operation):
        for block in program.functions[whole.function].blocks if whole.function in program.functions else ():
            steps = block.instructions
            for step in [step for step in steps if whole in checks_of(step)]:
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
                    tests[whole] = program.add_check(probe_beside(whole))
                at = steps.index(last)
                steps[at : at + 1] = _tested(last, *need, tests[whole], is_null_a_fault=even_if_empty)
    return tests


def _need_of(call: ir.Call, name: str) -> tuple[ir.Expression, ir.Expression] | None:
    """Where all of it is used, the call's own checks are enough. `strncat` is told how much it may add."""
    sized = sized_buffers("strlcat" if name == "strncat" else name, call.arguments)
    return (sized.pointers[0], sized.size) if sized and not sized.is_all_used else None


def _tested(
    step: ir.Instruction, given: ir.Expression, needed: ir.Expression, check: ir.Check, is_null_a_fault: bool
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
