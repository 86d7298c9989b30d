"""Runs the interpreter with more and more effort, on the targets that are left."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence

from triage.analysis.instructions import checks_of, instructions_of
from triage.analysis.reachability import Reach
from triage.analysis.slicer import slice_program
from triage.engine.absint.interpreter import Interpreter
from triage.engine.absint.memory_transfer import Verdicts
from triage.engine.absint.precision import Effort, NeedsInvariant
from triage.engine.decider import Decider
from triage.engine.target_status import TargetStatus
from triage.machine.code import Code
from triage.questions.target_set import SOFT
from triage.work import prices
from triage.work.meter import Meter

_USUAL_SHARE, _GREATEST_SHARE = 4.0, 14.0
_SHORT_RUN = 30_000_000
"""In that much work, the other workers often finish."""
_MANY_PROBLEMS = 500


class RangeAnalysis(Decider):
    def __init__(
        self, whole: Code, ledger: TargetStatus, meter: Meter, is_sliced: bool, efforts: Sequence[Effort]
    ) -> None:
        self._whole, self._ledger, self._common, self._is_sliced = whole, ledger, meter, is_sliced
        self._meter = Meter(meter.deadline)
        """Its own, so that the other workers' turns do not count against a loop's allowance."""
        self.share = 0.5
        self._pause_at = 0
        # In a library, it knows nothing of what the caller's pointers lead to.
        self._luck = 1 if len(whole.program.entries) == 1 else 0.2
        self._steps = self._attempts(efforts)

    def take_turn(self, budget: int) -> None:
        before, self._pause_at = self._meter.work, self._meter.work + budget
        try:
            if next(self._steps, False) is False:
                self.share = 0
        finally:
            self._common.work += self._meter.work - before

    def _attempts(self, efforts: Sequence[Effort]) -> Iterator[None]:
        in_recursion = self._whole.reach.inside_any(self._whole.effects.recursive)
        for effort in efforts:
            goals = self._ledger.refutable & ~SOFT & ~(0 if effort.expects_known_values else in_recursion)
            if not goals:
                return
            interpreter = Interpreter(self._code(goals, effort.keeps_faults), goals, effort, self._meter)
            try:
                proved = yield from self._attempt(interpreter)
            except (NeedsInvariant, RecursionError):
                return
            if proved:
                self._record(interpreter, proved)
            self._luck = 1 if proved else self._luck / 2

    def _code(self, goals: int, keeps_faults: bool) -> Code:
        whole = self._whole
        bits = {check: self._ledger.bits[check] for check in self._ledger.checks_in(goals)}
        program, relevant = whole.program, None
        if self._is_sliced:
            program, relevant = slice_program(program, whole.effects, Reach(program, whole.effects, bits), keeps_faults)
        self._meter.charge(
            prices.SLICED_INSTRUCTIONS,
            sum(len(b.instructions) + 1 for f in whole.effects.pointers.functions.values() for b in f.blocks),
        )
        return Code(program, whole.effects, whole.space, bits, relevant)

    def _attempt(self, interpreter: Interpreter) -> Generator[None, None, int]:
        """Gives the targets that it proved."""
        ledger, log = self._ledger, interpreter.log
        interpreter.pause_at = self._pause_at
        for _ in interpreter.run():
            self.share = self._luck * _claim(log) * min(0.1 + self._common.work / _SHORT_RUN, 1)
            yield
            interpreter.pause_at = self._pause_at
            log.goals &= ledger.refutable
            is_astray = interpreter.effort.expects_known_values and interpreter.shared.problems > _MANY_PROBLEMS
            if is_astray or not log.goals & ~log.lost:
                return 0
        return log.goals & ~log.failed & ledger.refutable

    def _record(self, interpreter: Interpreter, proved: int) -> None:
        ledger, functions = self._ledger, interpreter.code.program.functions.values()
        owners = {check: f for f in functions for item in instructions_of(f) for check in checks_of(item)}
        for check in ledger.checks_in(proved):
            ledger.record_proof(ledger.bits[check], interpreter.observations.proof(check, owners.get(check)))


def _claim(log: Verdicts) -> float:
    """An attempt proves all its targets at once, so each that has not failed adds to its share of the time."""
    hopes = (log.goals & ~log.failed).bit_count()
    return max(min(_USUAL_SHARE + hopes / 2, _GREATEST_SHARE) * hopes / log.goals.bit_count(), 1)
