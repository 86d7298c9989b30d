"""The decider: runs the abstract interpreter with rising precision, on the targets that are left."""

from collections.abc import Generator, Iterator, Sequence

from frontends.instructions import checks_of, instructions_of, size_of
from triage.analysis.reachability import Reach
from triage.analysis.slicer import slice_program
from triage.engine.absint.interpreter import Interpreter
from triage.engine.absint.memory_transfer import FailureLog
from triage.engine.absint.precision import NeedsInvariant, Precision
from triage.engine.decider import Decider
from triage.engine.target_status import TargetStatus
from triage.engine.tuning import TUNING
from triage.machine.code import Code
from triage.questions.target_set import SOFT, TargetSet
from triage.work import prices
from triage.work.meter import Meter

_KNOBS = TUNING.absint


class RangeAnalysis(Decider):
    def __init__(
        self, whole: Code, status: TargetStatus, meter: Meter, is_sliced: bool, precisions: Sequence[Precision]
    ) -> None:
        self._whole, self._status, self._common, self._is_sliced = whole, status, meter, is_sliced
        self._meter = Meter(meter.deadline)
        """Its own, so that the other deciders' turns do not count against a loop's allowance."""
        self.share = _KNOBS.first_share
        self._pause_at = 0
        self._promise = 1 if len(whole.program.entries) == 1 else _KNOBS.library_promise
        self._steps = self._attempts(precisions)

    def take_turn(self, budget: int) -> None:
        before, self._pause_at = self._meter.work, self._meter.work + budget
        try:
            if next(self._steps, False) is False:
                self.share = 0
        finally:
            self._common.work += self._meter.work - before

    def _attempts(self, precisions: Sequence[Precision]) -> Iterator[None]:
        in_recursion = self._whole.reach.inside_any(self._whole.effects.recursive)
        for precision in precisions:
            targets = self._status.refutable & ~SOFT & ~(0 if precision.expects_known_values else in_recursion)
            if not targets:
                return
            interpreter = Interpreter(self._code(targets, precision.keeps_faults), targets, precision, self._meter)
            try:
                proved = yield from self._attempt(interpreter)
            except (NeedsInvariant, RecursionError):
                return
            if proved:
                self._record(interpreter, proved)
            self._promise = 1 if proved else self._promise * _KNOBS.fruitless_promise

    def _code(self, targets: TargetSet, keeps_faults: bool) -> Code:
        whole = self._whole
        bits = {check: self._status.bits[check] for check in self._status.checks_in(targets)}
        program, relevant = whole.program, None
        if self._is_sliced:
            program, relevant = slice_program(program, whole.effects, Reach(program, whole.effects, bits), keeps_faults)
        self._meter.charge(prices.SLICED_INSTRUCTIONS, size_of(whole.effects.pointers.functions.values()))
        return Code(program, whole.effects, whole.space, bits, relevant)

    def _attempt(self, interpreter: Interpreter) -> Generator[None, None, TargetSet]:
        """Gives the targets that it proved."""
        status, log = self._status, interpreter.log
        interpreter.pause_at = self._pause_at
        for _ in interpreter.run():
            self.share = self._promise * _claim(log) * min(_KNOBS.early_part + self._common.work / _KNOBS.short_run, 1)
            yield
            interpreter.pause_at = self._pause_at
            log.targets &= status.refutable
            has_many_problems = interpreter.context.problems > _KNOBS.many_problems
            if (has_many_problems and interpreter.precision.expects_known_values) or not log.targets & ~log.lost:
                return 0
        return log.targets & ~log.failed & status.refutable

    def _record(self, interpreter: Interpreter, proved: TargetSet) -> None:
        status, functions = self._status, interpreter.code.program.functions.values()
        owners = {check: f for f in functions for item in instructions_of(f) for check in checks_of(item)}
        for check in status.checks_in(proved):
            status.record_proof(status.bits[check], interpreter.fixpoint.observations.proof(check, owners.get(check)))


def _claim(log: FailureLog) -> float:
    least, usual, greatest = _KNOBS.shares
    hopes = (log.targets & ~log.failed).bit_count()
    return max(min(usual + hopes * _KNOBS.share_per_target, greatest) * hopes / log.targets.bit_count(), least)
