"""Cheap concrete runs on random inputs. They reach faults that lie too deep for a search that forks."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Collection

from frontends import program as ir
from triage.analysis.instructions import instructions_of, operands
from triage.engine.confirmation import Witnesses
from triage.engine.decider import Decider
from triage.engine.fuzzing.fault_injection import FaultInjector
from triage.engine.target_status import TargetStatus
from triage.machine.names import INPUT, Name
from triage.witness.runner import Runner
from triage.work import prices
from triage.work.meter import Meter

_FIRST_PATIENCE = 20_000
_PATIENCE_AFTER_NEWS = 2_000_000
_SHARE_AFTER_NEWS = 6
_MOST_READINGS = 2_000_000


class _Dice:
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
            return lambda: generator.random() < 0.02
        few = generator.choices(self._constants, k=generator.choice((1, 1, 2, 4, 12)))
        limit = generator.choice((2, 3, 5, 8, 16, 128, 1 << 32))
        return generator.choice(
            (
                lambda: generator.choice(few),
                lambda: generator.choice(few),
                lambda: generator.randrange(limit),
                lambda: generator.randrange(limit),
                lambda: generator.choice(self._constants),
                lambda: generator.getrandbits(generator.choice((1, 3, 8, 64))),
            )
        )


class RandomTesting(Decider):
    def __init__(
        self, witnesses: Witnesses, ledger: TargetStatus, meter: Meter, seed: int, examples: Collection[int]
    ) -> None:
        """`examples` may grow: they are values with which some region has failed."""
        self._witnesses, self._ledger, self._meter, self._examples = witnesses, ledger, meter, examples
        self._random = random.Random(seed)
        functions = witnesses.whole.effects.pointers.functions.values()
        self._constants = _tested_constants(functions)
        steps = (step for function in functions for step in instructions_of(function))
        self._may_run_short = any(isinstance(step, ir.Input) and step.source.role == "allocation" for step in steps)
        self._runner: Runner | None = None
        self._runs = self._allowance = 0
        self.share = 0.6
        self._allocations: Counter[object] = Counter()
        self._lead = 0
        """The work of the runs in which no allocation fails, less that of the others."""

    def take_turn(self, budget: int) -> None:
        meter, before, places = self._meter, self._ledger.open, len(self._allocations)
        limit = meter.work + budget
        while meter.work < limit and self._ledger.is_open:
            runner = self._runner = self._runner or self._start()
            started, known = meter.work, len(self._allocations)
            has_ended = runner.run(min(self._allowance, limit - meter.work))
            self._allowance -= meter.work - started
            self._lead += (meter.work - started) * (1 if isinstance(runner, FaultInjector) else -1)
            if len(self._allocations) > known:
                self._allowance = max(self._allowance, _PATIENCE_AFTER_NEWS)
            if has_ended and not runner.readings:
                self.share = 0
                return
            if has_ended or self._allowance <= 0 or len(runner.readings) > _MOST_READINGS:
                self._runner = None
        self.share = 1 if before != self._ledger.open else max(0.1, 0.7 * self.share)
        if len(self._allocations) > places and isinstance(self._runner, FaultInjector):
            self.share = _SHARE_AFTER_NEWS

    def _start(self) -> Runner:
        self._runs += 1
        # Each length of run gets about the same total time.
        self._allowance = _FIRST_PATIENCE * (self._runs & -self._runs)
        constants = self._constants + sorted(self._examples)[:200]
        self._meter.charge(prices.RANDOM_RUN)
        dice = _Dice(self._random, constants)
        if self._may_run_short and self._lead <= 0:
            return FaultInjector(self._witnesses, self._ledger, self._meter, dice, self._allocations)
        return Runner(self._witnesses.whole, self._meter, dice, self._ledger.open, self._witnesses.note)


def _tested_constants(functions: Collection[ir.Function]) -> list[int]:
    found = {0, 1, -1, 2**31 - 1, -(2**31)}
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
