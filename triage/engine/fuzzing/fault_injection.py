"""Fault injection: a concrete run in which memory never runs out, and which looks at what would follow if it did."""

from collections import Counter
from copy import copy

from frontends.program import Check, Source
from triage.engine.confirmation import Witnesses
from triage.engine.tuning import TUNING
from triage.machine.execution import State
from triage.machine.names import Name
from triage.witness.recording import Playback, record
from triage.witness.runner import Runner, Script
from triage.work import prices

_KNOBS = TUNING.fuzzing


class FaultInjector(Runner):
    """Thousands of allocations may have to succeed before the one whose failure is not handled."""

    def __init__(self, witnesses: Witnesses, script: Script, seen: Counter[object]) -> None:
        """`seen` counts the allocations of all such runs, by their place and caller."""
        status, meter = witnesses.status, witnesses.meter
        super().__init__(witnesses.whole, meter, script, status.open & ~status.costly, witnesses.note)
        self._witnesses, self._status, self._seen = witnesses, status, seen
        self._started = meter.work
        self._replays: Counter[Check] = Counter()
        self._is_glance = self._fails_next = False

    def name(self, state: State, source: Source) -> Name:
        if source.role == "allocation" and not self._is_glance:
            key = source, state.context.call
            count = self._seen[key] = self._seen[key] + 1
            if count.bit_count() == 1:  # Ever more rarely, at one that is often made.
                self._glance(state)
        return super().name(state, source)

    def choose(self, name: Name, width: int) -> int:
        if name.source is None or name.source.role != "allocation":
            return super().choose(name, width)
        fails, self._fails_next = self._fails_next, False
        return int(fails)

    def _glance(self, state: State) -> None:
        twin = copy(self)
        twin.state, twin.readings, twin.approximations, twin.trace = state.fork(), [], {}, []
        twin.open, twin._on_failure = self._status.open, self._replay
        twin._is_glance = twin._fails_next = True
        self._meter.charge(prices.COPIED_RUN_OBJECTS, len(state.memory))
        twin.run(_KNOBS.glance)

    def _replay(self, twin: Runner, check: Check, guess: str) -> None:
        """Only a run from the start makes a witness."""
        status = self._status
        is_exact = not (guess or self.approximations or twin.approximations)
        if status.bits.get(check, 0) & status.open and is_exact and self._replays[check] < _KNOBS.most_replays:
            self._replays[check] += 1
            script = Playback(record([*self.readings, *twin.readings]))
            replay = self._witnesses.runner(script, status.open_beside(check))
            limit = self._meter.work + _KNOBS.replay_factor * (self._meter.work - self._started)
            while status.is_news(check) and self._meter.work < limit and not replay.run(_KNOBS.glance):
                pass
