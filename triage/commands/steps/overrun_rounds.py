"""Decides questions, and then again for as long as new overruns turn up."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, replace

from frontends.program import Check
from triage.commands.steps.session import Session
from triage.instrument.detours import CHOICE, Detours, going_past
from triage.questions import merging
from triage.questions.outcomes import (
    PAUSED,
    Answers,
    Bounded,
    Failure,
    Outcome,
    Proof,
    Question,
    Statistics,
    Undecided,
    overruns_in,
    overruns_passed,
)

_MOST_ROUNDS = 12
"""Each round starts the search anew, and a run that has gone astray may fault without end."""
_WRITES_ARE_LOST = "What a confirmed overrun or use after free writes outside a live object changes nothing."


def decide(session: Session, questions: Sequence[Question], own: Sequence[Question] | None = None) -> None:
    """Leaves the answers in `session`. `own` are the questions of this shard."""
    session.decide(questions, own)
    program, outcomes = session.program, session.answers.outcomes
    faults: list[Check] = []
    news = overruns_in(outcomes)
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        if not news or not program:
            return
        withdrawn = _withdraw(outcomes, news[0])
        is_stopped = session.answers.interrupted or session.options.first or time.monotonic() > session.build.deadline
        if is_stopped or not rounds_left:
            return
        faults += news
        detours = Detours(program, faults)
        left, own_left = (
            _left(each, outcomes, detours.passed) for each in (questions, questions if own is None else own)
        )
        if not own_left:
            return
        answers = session.answer(detours.program, left, own_left)
        found = {check: _without_choices(each) for check, each in answers.outcomes.items() if check not in detours.own}
        news = overruns_in(found)
        _take_over(outcomes, found, withdrawn)
        session.answers = _joined(session.answers, answers)


def _withdraw(outcomes: dict[Check, Outcome], fault: Check) -> set[Check]:
    """Takes back each proof that may need `fault` to end the run, and returns the checks that lost one."""
    withdrawn = {check for check, outcome in outcomes.items() if _rests_on_runs(outcome)}
    paused = [check for check, outcome in outcomes.items() if outcome == Undecided(PAUSED)]
    outcomes.update(dict.fromkeys((*withdrawn, *paused), _fix_first(going_past(fault))))
    return withdrawn


def _rests_on_runs(outcome: Outcome) -> bool:
    return isinstance(outcome, Bounded) or (isinstance(outcome, Proof) and outcome.method != "unreachable")


def _left(questions: Iterable[Question], outcomes: Mapping[Check, Outcome], passed: set[Check]) -> list[Question]:
    open_ones = merging.unsettled(questions, outcomes)
    left = (replace(each, checks=each.checks - passed, conclusive=each.conclusive - passed) for each in open_ones)
    return list(dict.fromkeys(each for each in left if each.checks))


def _take_over(outcomes: dict[Check, Outcome], found: Mapping[Check, Outcome], withdrawn: set[Check]) -> None:
    for check, outcome in found.items():
        known = outcomes.get(check)
        if passed := overruns_passed(outcome):
            outcome = _fix_first(passed[0])
        elif check in withdrawn and isinstance(outcome, Undecided):
            continue
        if not isinstance(known, Failure) or (merging.is_confirmed(outcome) and not merging.is_confirmed(known)):
            outcomes[check] = outcome


def _fix_first(going_on: str) -> Undecided:
    return Undecided(f"{going_on}, and no proof holds from there; fix that one first")


def _without_choices(outcome: Outcome) -> Outcome:
    if not isinstance(outcome, Failure):
        return outcome
    inputs = tuple(each for each in outcome.inputs if each.name != CHOICE)
    return replace(outcome, inputs=inputs, path=tuple(each for each in outcome.path if CHOICE not in each.text))


def _joined(total: Answers, latest: Answers) -> Answers:
    statistics = Statistics(*map(sum, zip(astuple(total.statistics), astuple(latest.statistics), strict=True)))
    assumptions = tuple(dict.fromkeys((*total.assumptions, _WRITES_ARE_LOST)))
    recalled = total.recalled + latest.recalled
    return Answers(total.outcomes, statistics, assumptions, latest.interrupted, recalled)
