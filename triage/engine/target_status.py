"""What is known of each target so far."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from frontends.program import Check, Kind
from triage.analysis.instructions import bits_of
from triage.analysis.unwinding import describe_bound
from triage.engine.incompleteness import Incompleteness
from triage.machine.oracle import Fault
from triage.questions.outcomes import Bounded, Failure, Outcome, Proof, Question, Undecided, is_overrun, overruns_passed
from triage.questions.target_set import FIRST_TARGET, SOFT

_MOST_ATTEMPTS = 6
_MOST_SOFT_ATTEMPTS = 2


class TargetStatus:
    """`open` only ever loses targets, which keeps every interpolant valid."""

    def __init__(self, questions: Sequence[Question], stop_at_first: bool, unwind: int | None) -> None:
        checks = sorted({check for question in questions for check in question.checks}, key=lambda check: check.id)
        self.bits = {check: FIRST_TARGET << index for index, check in enumerate(checks)}
        self._checks = checks
        self.open = sum(self.bits.values()) | SOFT
        self.leaks = sum(bit for check, bit in self.bits.items() if check.kind is Kind.MEMORY_LEAK)
        """Dear to watch for, so a run that is after another fault leaves them out."""
        self.outcomes: dict[Check, Outcome] = {}
        """The best so far. An open target may have one."""
        self.on_outcome: Callable[[Check, Outcome], None] | None = None
        self.has_overrun = False
        self._failing = 0
        self._covered: dict[Check, float] = {}
        self._questions = {question: sum(self.bits[check] for check in question.checks) for question in questions}
        self.hints = [(goals, question.hints) for question, goals in self._questions.items() if question.hints]
        self._askers = Counter(check for question in self._questions for check in question.checks)
        self._settled_by: dict[Check, list[Question]] = {}
        for question in self._questions:
            for check in question.conclusive:
                self._settled_by.setdefault(check, []).append(question)
        self._attempts: Counter[Check] = Counter()
        self._stop_at_first, self._unwind = stop_at_first, unwind

    @property
    def is_open(self) -> bool:
        return self.open > SOFT

    @property
    def refutable(self) -> int:
        """The open targets that have not even been seen to fail."""
        return self.open & ~self._failing

    @property
    def unsettled(self) -> int:
        """The number of questions."""
        return sum(1 for goals in self._questions.values() if goals & self.open)

    def checks_in(self, goals: int) -> Iterator[Check]:
        return (self._checks[index] for index in bits_of(goals // FIRST_TARGET))

    def wants(self, fault: Fault) -> bool:
        """Whether a failure of it would be news."""
        if fault.bit == SOFT and fault.check:
            return self._attempts[fault.check] < _MOST_SOFT_ATTEMPTS
        return bool(fault.bit & self.open) and self._attempts[fault.check] < _MOST_ATTEMPTS if fault.check else False

    def open_beside(self, check: Check) -> int:
        """What a replay of that check's failure watches for."""
        return self.open & ~self.leaks | self.open & self.bits.get(check, 0)

    def is_news(self, check: Check) -> bool:
        """Whether to confirm it would be."""
        known = self.outcomes.get(check)
        return not isinstance(known, Failure) or bool(known.approximations)

    def record_failure(self, check: Check, failure: Failure) -> None:
        bit = self.bits.get(check, 0)
        known = self.outcomes.get(check)
        if not failure.approximations:
            if self.is_news(check):
                self._record(check, failure)
            self._attempts[check] = _MOST_ATTEMPTS
            self._settle(check)
            return
        is_plainer = isinstance(known, Failure) and overruns_passed(known) and not overruns_passed(failure)
        if (is_plainer or not isinstance(known, Failure)) and (bit & self.open or not bit):
            self._record(check, failure)
        self._failing |= bit
        self._attempts[check] += 1
        if self._attempts[check] >= _MOST_ATTEMPTS:
            self.open &= ~bit

    def _record(self, check: Check, outcome: Outcome) -> None:
        self.outcomes[check] = outcome
        self.has_overrun |= is_overrun(check, outcome)
        if self.on_outcome:
            self.on_outcome(check, outcome)

    def _settle(self, confirmed: Check) -> None:
        needless = -1 if self._stop_at_first else self.bits.get(confirmed, 0)
        for question in self._settled_by.pop(confirmed, ()):
            if self._questions.pop(question, None) is not None:
                self._askers.subtract(question.checks)
                needless |= sum(self.bits[check] for check in question.checks if not self._askers[check])
        self.open &= ~needless | SOFT

    def record_proof(self, goals: int, proof: Proof) -> None:
        for check in self.checks_in(goals & self.open):
            if not isinstance(self.outcomes.get(check), Failure):
                self._record(check, proof)
        self.open &= ~goals | SOFT

    def record_covered(self, goals: int, iterations: int | None, doubts: Incompleteness) -> None:
        """Every run was followed to its end or to a doubt; or, with `iterations`, at least that far."""
        for check in self.checks_in(goals & self.open):
            known, bit = self.outcomes.get(check), self.bits[check]
            if isinstance(known, Failure) or doubts.is_blocked(bit):
                continue
            limits = doubts.limits(bit)
            if iterations is not None:
                if self._covered.get(check, -1) >= iterations:
                    continue
                limits.append(f"at most {iterations:,} loop iteration{'s' * (iterations != 1)} in all")
            self._covered[check] = math.inf if iterations is None else iterations
            is_unwound = self._unwind is not None and describe_bound(self._unwind) in limits
            bound = self._unwind if is_unwound and iterations is None else iterations
            self._record(check, Bounded(tuple(limits), bound))

    def final_outcomes(self, reasons: Sequence[tuple[int, str]]) -> dict[Check, Outcome]:
        """`reasons` say, for sets of targets, why the search got no further."""
        outcomes = dict(self.outcomes)
        for check, bit in self.bits.items():
            if check not in outcomes:
                outcomes[check] = Undecided(next(reason for goals, reason in reasons if goals & bit))
        return outcomes
