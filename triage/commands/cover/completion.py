"""Finds further inputs with which a run exits: past its assumptions, out of its loops, and around its faults."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from frontends.program import Source
from triage.machine import steps
from triage.machine.backings import ZEROS, Backing, Bytes
from triage.machine.code import Code
from triage.machine.execution import Ended, Oracle, Paused, State
from triage.machine.faults import Fault
from triage.machine.names import INPUT, Name, name_of
from triage.machine.resolution import suggest
from triage.questions.outcomes import Recording
from triage.questions.target_set import TargetSet
from triage.smt.conditions import negate
from triage.smt.solver import Solver, TooHard
from triage.smt.terms import Term, Value
from triage.work import prices
from triage.work.meter import Meter

_MOST_WORK = 100_000
"""For one test, which is still of use if it does not exit."""
_ITERATIONS_PER_TURN = 50
"""Few, so that a run that never leaves its loop does not hold up the others."""
_EFFORT = 200_000
"""For one query. Giving up only loses one side of a branch."""


def complete(code: Code, meter: Meter, recording: Recording) -> Recording | None:
    """`recording` with more after it; None if no such run is soon found."""
    completer = _Completer(Solver(meter), recording)
    completer.waiting.append(completer.start(code))
    limit = meter.work + _MOST_WORK
    while completer.waiting and meter.work < limit:
        meter.check_time()
        state = completer.waiting.popleft()
        if completer.exits(state, meter):
            return completer.extended(state)
    return None


class _Completer(Oracle):
    """Recorded inputs are concrete, and later ones symbolic. `State.history` counts the readings of each source."""

    runs_compiled = True

    def __init__(self, solver: Solver, recording: Recording) -> None:
        super().__init__()
        self.open = 0
        self._solver, self._recording = solver, recording
        self._is_clean = True
        self._history: Any = None
        self.waiting: deque[State] = deque()

    def start(self, code: Code) -> State:
        state = code.start()
        state.history = {}
        for number, name in code.outside_objects():
            contents = code.image(number)
            backing = self.array(name._replace(number=0), code.space.places[number].grain, contents.room)
            state.memory[number] = contents.over(backing, None)
        return state

    def exits(self, state: State, meter: Meter) -> bool:
        """Runs `state` for a turn."""
        self._is_clean, self.pause_at = True, state.iterations + _ITERATIONS_PER_TURN
        step, count = state.step, 0
        try:
            while True:
                count += 1
                self._history = state.history
                step = state.step = step.run(state, self)
        except Paused:
            self.waiting.append(state)
            return False
        except Ended:
            return self._is_clean
        finally:
            meter.charge(prices.COMPLETING_STEPS, count)
            meter.charge(prices.TRACE, len(self.trace))
            self.trace.clear()

    def extended(self, state: State) -> Recording:
        recording = {key: list(turns) for key, turns in self._recording.items()}
        for leaf in (*state.path.model, *state.path.domains):
            if not leaf.args and (name := name_of(leaf)):
                turns = recording.setdefault((name.source, name.part), [])
                turns += [{} for _ in range(name.number + 1 - len(turns))]
                turns[name.number][leaf.data[1] if leaf.op == "element" else None] = state.path.value_of(leaf)
        return recording

    def decide(
        self, state: State, condition: Value, then: TargetSet, otherwise: TargetSet, fault: Fault | None = None
    ) -> bool:
        if isinstance(condition, int):
            return condition != 0
        if (known := state.path.decide_quickly(condition)) is not None:
            return known
        side = bool(state.path.example(condition))
        taken, other = (condition, negate(condition)) if side else (negate(condition), condition)
        assert isinstance(taken, Term) and isinstance(other, Term)
        try:
            model = None if fault and side else self._solver.satisfy(state.path, other, _EFFORT)
        except TooHard:
            model = None
        if model is not None:
            # The step has changed nothing yet, so the copy runs it again, and then knows the answer.
            copy = state.fork()
            copy.history, copy.path = self._history, state.path.assuming(other, model)
            copy.path.known[condition] = not side
            (self.waiting.appendleft if fault else self.waiting.append)(copy)
        state.path = state.path.assuming(taken, {})
        return side

    def pin(self, state: State, value: Value, onward: TargetSet) -> int | None:
        return value if isinstance(value, int) else None

    def locate(self, state: State, pointer: Value, excluded: Sequence[int]) -> int:
        return suggest(state, pointer, excluded)

    def observe(self, state: State, condition: Value, fault: Fault) -> None:
        """Nothing that a run survives matters here."""

    def fail(self, state: State, fault: Fault, guess: str = "") -> None:
        self._is_clean = False

    def doubt(self, state: State, targets: TargetSet, reason: str, is_bound: bool = False) -> None:
        self._is_clean &= not isinstance(state.step, steps.Cut)

    def name(self, state: State, source: Source) -> Name:
        turn = state.history.get(source, 0)
        state.history = state.history | {source: turn + 1}
        return Name(INPUT, turn, source)

    def value(self, name: Name, width: int) -> Value:
        values = self._recorded(name)
        return super().value(name, width) if values is None else values.get(None, 0)

    def array(self, name: Name, grain: int, size: Value) -> Backing:
        values = self._recorded(name)
        if values is None:
            return super().array(name, grain, size)
        elements = {offset: value for offset, value in values.items() if value and offset is not None}
        if not elements or not 0 <= min(elements) <= max(elements) < _MOST_WORK:
            return ZEROS
        data = bytearray(max(elements) + grain)
        for offset, value in elements.items():
            data[offset : offset + grain] = value.to_bytes(grain, "little")
        return Bytes(bytes(data))

    def _recorded(self, name: Name) -> dict[int | None, int] | None:
        turns = self._recording.get((name.source, name.part), ())
        return turns[name.number] if name.number < len(turns) else None
