"""Random testing: cheap concrete runs, which reach faults that lie too deep for a search that forks.

Inputs favour the constants that the program tests, and each run keeps to a few kinds of them, much as in swarm testing
(Groce et al., 2012).
"""

import random
from collections import Counter
from collections.abc import Callable, Collection

from frontends import program as ir
from frontends.instructions import instructions_of, operands
from triage.engine.confirmation import Witnesses
from triage.engine.decider import Decider
from triage.engine.fuzzing.fault_injection import FaultInjector
from triage.engine.tuning import TUNING
from triage.machine.names import INPUT, Name
from triage.witness.runner import Runner
from triage.work import prices

_KNOBS = TUNING.fuzzing
_BOUNDARY_VALUES = (0, 1, -1, 2**31 - 1, -(2**31))


class _RandomInputs:
    """Within one run, each source keeps to a habit: runs then differ more than the values within them do."""

    def __init__(self, generator: random.Random, constants: list[int]) -> None:
        self._random, self._constants = generator, constants
        self._habits: dict[ir.Source | None, Callable[[], int]] = {}
        self._count = 0

    def name(self, source: ir.Source) -> Name:
        self._count += 1
        return Name(INPUT, self._count, source)

    def value(self, name: Name, width: int, offset: int | None) -> int:
        if name.source not in self._habits:
            self._habits[name.source] = self._habit(name.source)
        return self._habits[name.source]() & ((1 << width) - 1)

    def _habit(self, source: ir.Source | None) -> Callable[[], int]:
        generator = self._random
        if source is None or source.role == "indeterminate":
            return lambda: 0
        if source.role == "allocation":
            return lambda: generator.random() < _KNOBS.allocation_failure_rate
        few = generator.choices(self._constants, k=generator.choice(_KNOBS.favourite_counts))
        limit = generator.choice(_KNOBS.input_limits)
        return generator.choice(
            (
                lambda: generator.choice(few),
                lambda: generator.choice(few),
                lambda: generator.randrange(limit),
                lambda: generator.randrange(limit),
                lambda: generator.choice(self._constants),
                lambda: generator.getrandbits(generator.choice(_KNOBS.input_widths)),
            )
        )


class RandomTesting(Decider):
    def __init__(self, witnesses: Witnesses, seed: int, examples: Collection[int]) -> None:
        """`examples` may grow: they are values with which some region has failed."""
        self._witnesses, self._examples = witnesses, examples
        self._status, self._meter = witnesses.status, witnesses.meter
        self._random = random.Random(seed)
        functions = witnesses.whole.effects.pointers.functions.values()
        self._constants = _tested_constants(functions)
        steps = (step for function in functions for step in instructions_of(function))
        self._may_run_short = any(isinstance(step, ir.Input) and step.source.role == "allocation" for step in steps)
        self._runner: Runner | None = None
        self._runs = self._allowance = 0
        self.share = _KNOBS.first_share
        self._allocations: Counter[object] = Counter()
        self._lead = 0
        """The work of the runs in which no allocation fails, less that of the others."""

    def take_turn(self, budget: int) -> None:
        meter, before, places = self._meter, self._status.open, len(self._allocations)
        limit = meter.work + budget
        while meter.work < limit and self._status.is_open:
            runner = self._runner = self._runner or self._start()
            started, known = meter.work, len(self._allocations)
            has_ended = runner.run(min(self._allowance, limit - meter.work))
            self._allowance -= meter.work - started
            self._lead += (meter.work - started) * (1 if isinstance(runner, FaultInjector) else -1)
            if len(self._allocations) > known:
                self._allowance = max(self._allowance, _KNOBS.run_after_new_site)
            if has_ended and not runner.readings:
                self.share = 0
                return
            if has_ended or self._allowance <= 0 or len(runner.readings) > _KNOBS.most_readings:
                self._runner = None
        self.share = 1 if before != self._status.open else max(_KNOBS.least_share, _KNOBS.share_decay * self.share)
        if len(self._allocations) > places and isinstance(self._runner, FaultInjector):
            self.share = _KNOBS.share_after_new_site

    def _start(self) -> Runner:
        self._runs += 1
        # Each length of run gets about the same total time.
        self._allowance = _KNOBS.shortest_run * (self._runs & -self._runs)
        constants = self._constants + sorted(self._examples)[: _KNOBS.most_examples]
        self._meter.charge(prices.RANDOM_RUN)
        inputs = _RandomInputs(self._random, constants)
        if self._may_run_short and self._lead <= 0:
            return FaultInjector(self._witnesses, inputs, self._allocations)
        return self._witnesses.runner(inputs, self._status.open)


def _tested_constants(functions: Collection[ir.Function]) -> list[int]:
    found = set(_BOUNDARY_VALUES)
    for block in (block for function in functions for block in function.blocks):
        tests = [item for item in block.instructions if isinstance(item, (ir.Verify, ir.Assume))]
        pending = [expression for item in (*tests, block.terminator) for expression in operands(item)]
        while pending:
            expression = pending.pop()
            if isinstance(expression, ir.Constant):
                found.update((expression.value - 1, expression.value, expression.value + 1))
            elif isinstance(expression, ir.Operation):
                pending += expression.operands
    return sorted(found)
