"""Turns a failing symbolic run into inputs, and believes them only once they fail the whole program."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from frontends.program import BLOCK_START, Check, Source
from triage.engine.target_status import TargetStatus
from triage.machine.code import Code
from triage.machine.names import INPUT, Name, name_of
from triage.machine.oracle import Ended
from triage.machine.resolution import FOREIGN
from triage.machine.state import State
from triage.smt.path_condition import Path
from triage.smt.terms import in_order
from triage.witness.recording import Playback, record
from triage.witness.runner import Runner
from triage.witness.trace_text import Moment, narrate
from triage.work.meter import Meter

_UNPLANNED = 1 << 60
_REPLAY_WORK = 400_000
_MOST_OVERRUNS = 40
"""A replay that keeps reading where the path had stopped reading has gone astray, and may never end."""
_ATTEMPTS = ((None, 1), (1, 1), (2, 1), (3, 1), (None, 40))
"""(seed for the inputs that the slice left out, or None for zeros; patience)."""


class _Plan:
    """The inputs that a path has chosen. Each instruction gets its own in order, whatever else runs in between."""

    def __init__(self, history: Sequence[Moment], path: Path, seed: int | None) -> None:
        self._queues: dict[Source | None, list[Name]] = defaultdict(list)
        for item, _ in reversed(history):
            if isinstance(item, Name):
                self._queues[item.source].append(item)
        self._planned, self._overruns = set(self._queues), 0
        self._values: dict[tuple[int, int, int | None], int] = {}
        for leaf in (*path.model, *path.domains):
            if not leaf.args and (name := name_of(leaf)):
                offset = leaf.data[1] if leaf.op == "element" else None
                self._values[name.number, name.part, offset] = path.value_of(leaf)
        self._random = None if seed is None else random.Random(seed)

    def name(self, source: Source) -> Name:
        queue = self._queues[source]
        self._overruns += not queue and source in self._planned
        if self._overruns > _MOST_OVERRUNS:
            raise Ended
        return queue.pop() if queue else Name(INPUT, _UNPLANNED, source)

    def value(self, name: Name, width: int, offset: int | None) -> int:
        if name.number == _UNPLANNED and self._random:
            return self._random.getrandbits(self._random.choice((1, min(width, 4), width)))
        return self._values.get((name.number, name.part, offset), 0)


class Witnesses:
    def __init__(self, whole: Code, ledger: TargetStatus, meter: Meter) -> None:
        self.whole, self._ledger, self._meter = whole, ledger, meter

    def confirm(self, state: State, path: Path, check: Check, guess: str) -> bool:
        """Whether the failure replayed."""
        history = _unrolled(state.history)
        approximations = _approximations(path, guess or (FOREIGN.name if state.foreign else ""))
        replayed = False

        def on_failure(runner: Runner, failed: Check, its_guess: str) -> None:
            nonlocal replayed
            if failed is check:
                replayed = True
                rests_on = tuple(dict.fromkeys(filter(None, (*approximations, its_guess))))
                self._ledger.record_failure(check, narrate(runner, check, history, rests_on))
                raise Ended
            self.note(runner, failed, its_guess)

        for seed, patience in _ATTEMPTS:
            before = self._meter.work
            goals = self._ledger.open_beside(check)
            runner = Runner(self.whole, self._meter, _Plan(history, path, seed), goals, on_failure)
            has_ended = runner.run(patience * _REPLAY_WORK + 300 * state.iterations)
            if replayed:
                if check.facet == BLOCK_START and not runner.approximations:
                    self._run_on(runner, 2 * (self._meter.work - before))
                return True
            if has_ended and (seed == 3 or all(each.name.number != _UNPLANNED for each in runner.readings)):
                break
        return False

    def _run_on(self, stopped: Runner, work: int) -> None:
        """Where every block is a target, a replay for each would repeat the same run again and again."""
        ledger, known = self._ledger, None
        runner = Runner(self.whole, self._meter, Playback(record(stopped.readings)), ledger.open, self.note)
        while known != ledger.open:
            known = ledger.open
            if runner.run(work):
                return

    def note(self, runner: Runner, check: Check, guess: str) -> None:
        """A failure that a concrete run has come upon."""
        if not guess and not runner.approximations and self._ledger.is_news(check):
            self._ledger.record_failure(check, narrate(runner, check, None, ()))


def _unrolled(history: Any) -> list[Moment]:
    moments = []
    while history:
        item, context, history = history
        moments.append((item, context))
    return moments[::-1]


def _approximations(path: Path, guess: str) -> list[str]:
    leaves = in_order({leaf for term in path.domains for leaf in term.leaves})
    found = [name.approximation for leaf in leaves if (name := name_of(leaf)) and name.is_approximate]
    return [*found, guess]
