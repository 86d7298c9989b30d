"""The outcomes of one job's earlier runs."""

import functools
import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import frontends
from frontends.program import Check, Program
from frontends.store import Store, digest, digest_of_code
from triage.parallel.cache.keys import keys_of
from triage.parallel.codec import Codec
from triage.questions.merging import is_confirmed, unsettled
from triage.questions.outcomes import Bounded, Failure, Outcome, Proof, Question, Settings, Undecided, checks_asked
from triage.version import VERSION

_MOST_OLD_KEYS = 2000
"""Those of other revisions stay for a while, for a switch back to a branch."""


class Allowance(NamedTuple):
    """What a search was given. One that is given no more need not try again."""

    seconds: float
    jobs: int


class _Row(NamedTuple):
    """One check's outcome, as it is stored."""

    place: int
    """Among the checks of its key."""
    outcome: Any
    allowance: Sequence[float]
    was_asked: bool
    quoted: str


def digest_of_product() -> str:
    return digest(VERSION, digest_of_code(Path(__file__).parents[2]), digest_of_code(Path(frontends.__path__[0])))


def _lines_of(file: str) -> list[bytes]:
    with suppress(OSError):
        return Path(file).read_bytes().splitlines() if os.path.isfile(file) else []
    return []


class StoredOutcomes:
    """One entry of the store: key -> a row for each check with an outcome."""

    def __init__(self, store: Store, job: object, program: Program, settings: Settings, allowance: Allowance) -> None:
        self._store, self._allowance, self._codec = store, allowance, Codec(program)
        self._name = digest(digest_of_product(), job, replace(settings, deadline=0))
        self._lines = functools.cache(_lines_of)
        self._keys = keys_of(program, store, digest_of_product())
        self._entry = store.get(self._name) or {}
        self._rows: dict[Check, _Row] = {}
        self._outcomes: dict[Check, Outcome] = {}
        self._tried: set[Check] = set()
        try:
            self._read()
        except (LookupError, TypeError, ValueError, RecursionError):
            self._entry, self._rows, self._outcomes, self._tried = {}, {}, {}, set()

    def _read(self) -> None:
        if not isinstance(self._entry, dict):
            raise TypeError
        for key, checks in self._keys.items():
            for row in map(_Row._make, self._entry.get(key, ())):
                check, outcome, (seconds, jobs) = checks[row.place], self._codec.decode(row.outcome), row.allowance
                if not isinstance(outcome, Failure | Proof | Bounded | Undecided):
                    raise TypeError
                if row.quoted != self._quoted(outcome):
                    continue
                self._rows[check], self._outcomes[check] = row, outcome
                if seconds >= self._allowance.seconds and jobs >= self._allowance.jobs:
                    self._tried.add(check)

    def _quoted(self, outcome: Outcome) -> str:
        """A witness's path quotes the source, which can change while the code does not."""
        places = [event.location for event in outcome.path] if isinstance(outcome, Failure) else []
        return digest([self._lines(file)[line - 1 : line] for file, line, _ in places]) if places else ""

    def recall(self, questions: Sequence[Question]) -> tuple[dict[Check, Outcome], list[Question]]:
        """What is known, and what is left to ask."""
        asked = checks_asked(questions)
        known = {
            check: outcome
            for check, outcome in self._outcomes.items()
            if (check in asked and (check in self._tried or not isinstance(outcome, Undecided)))
            # These are the new findings.
            or (is_confirmed(outcome) and (check.fatal or not self._rows[check].was_asked))
        }
        return known, [question for question in unsettled(questions, known) if not question.checks <= self._tried]

    def keep(self, outcomes: Mapping[Check, Outcome], asked: Collection[Check], tried: Collection[Check]) -> None:
        """`tried` are those that this run gave all its time to."""
        for key, checks in self._keys.items():
            rows = []
            for place, check in enumerate(checks):
                outcome, row = outcomes.get(check), self._rows.get(check)
                is_new = outcome is not self._outcomes.get(check) and not isinstance(outcome, Undecided)
                if outcome and (check in tried or (is_new and check in asked) or (is_new and is_confirmed(outcome))):
                    allowance = self._allowance if check in tried else (0, 0)
                    row = _Row(place, self._codec.encode(outcome), allowance, check in asked, self._quoted(outcome))
                rows += [row] if row else []
            self._entry.pop(key, None)
            self._entry.update({key: rows} if rows else {})
        self._store.put(self._name, dict(list(self._entry.items())[-len(self._keys) - _MOST_OLD_KEYS :]))
