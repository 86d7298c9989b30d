"""Unrolls a loop while its tests are on known values, and then finds it an invariant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, NamedTuple

from triage.engine.absint.abstract_state import State
from triage.engine.absint.constraints import Infeasible, Questions
from triage.engine.absint.join import covers, generalise
from triage.engine.absint.numeric_join import Widening
from triage.engine.absint.partitioning import joined_all
from triage.engine.absint.precision import NeedsInvariant
from triage.engine.absint.prepared_functions import Frame
from triage.engine.absint.summary_objects import fold
from triage.engine.absint.wto import Loop

if TYPE_CHECKING:
    from triage.engine.absint.interpreter import Interpreter, Waiting

_MOST_UNROLLED = 1100
_MOST_UNCERTAIN = 4
"""Iterations that some runs leave and others do not."""
_EARLY_ROUNDS = 2
_STOPPING_ROUNDS = 9
_LAST_RESORT = 13
_MOST_ROUNDS = 24
_MOST_NARROWINGS = 2


class _Pass(NamedTuple):
    back: list[State]
    exits: Waiting
    failed: int
    questions: Questions


def run_loop(interpreter: Interpreter, frame: Frame, loop: Loop, waiting: Waiting) -> Iterator[None]:
    states = waiting.pop(loop.head, [])
    if sideways := {block: waiting.pop(block) for block in sorted(loop.blocks.intersection(waiting))}:
        runner = _Runner(interpreter, frame, loop)
        states += runner.keep((yield from runner.once(sideways)))
        runner.leave(waiting)
    states = interpreter.gathered(frame, loop.head, states, frame.cases)
    for group in [[state] for state in states] if loop.is_light else [states]:
        runner = _Runner(interpreter, frame, loop)
        yield from runner.run(group)
        runner.leave(waiting)


class _Runner:
    def __init__(self, interpreter: Interpreter, frame: Frame, loop: Loop) -> None:
        self._interpreter, self._frame, self._loop = interpreter, frame, loop
        self._exits: Waiting = defaultdict(list)
        self._has_invariant = False

    def leave(self, waiting: Waiting) -> None:
        """Beside an invariant, the iterations that were unrolled are not worth cases of their own."""
        for block, states in self._exits.items():
            most = 1 if self._has_invariant and self._loop.is_light else self._frame.cases
            waiting[block] += self._interpreter.gathered(self._frame, block, states, most)

    def once(self, entering: Waiting, depth: int = -1) -> Generator[None, None, _Pass]:
        """Nothing of it counts until it is kept. It notes the tests on the symbols of that depth."""
        log, questions = self._interpreter.log, self._interpreter.shared.questions
        asked = questions.setdefault(depth, {})
        log.earlier.append(log.failed)
        waiting = defaultdict(list, entering)
        yield from self._interpreter.run_parts(self._frame, self._loop.parts, waiting)
        questions.pop(depth, None)
        failed, log.failed = log.failed, log.earlier.pop()
        return _Pass(waiting.pop(self._loop.head, []), waiting, failed, asked)

    def keep(self, done: _Pass) -> list[State]:
        self._interpreter.log.failed |= done.failed
        for block, states in done.exits.items():
            self._exits[block] += states
        return done.back

    def run(self, states: list[State]) -> Iterator[None]:
        interpreter, frame, loop = self._interpreter, self._frame, self._loop
        limit, count, uncertain = interpreter.meter.work + interpreter.effort.unrolling, 0, 0
        tests = {(frame, block) for block in loop.exiting}
        while states and loop not in frame.long_loops:
            interpreter.known_branches -= tests
            interpreter.observations.note(frame.routine, loop.head, states)
            # If a lone state's first pass shows that the loop needs an invariant, the search for one starts there.
            entry = states[0] if len(states) == 1 and not count else None
            done = yield from self.once({loop.head: [entry.descendant()] if entry else states})
            count, uncertain = count + 1, uncertain + bool(done.exits)
            is_known = not tests.isdisjoint(interpreter.known_branches)
            if entry and done.back and not is_known:
                yield from self._settle(entry, done.back)
                return
            states = interpreter.gathered(frame, loop.head, self.keep(done), frame.cases)
            if states and (count > _MOST_UNROLLED or interpreter.meter.work > limit):
                frame.long_loops.add(loop)
            elif not is_known or uncertain > _MOST_UNCERTAIN * interpreter.effort.other_cases:
                break
        for entry in interpreter.gathered(frame, loop.head, states, 1):
            done = yield from self.once({loop.head: [entry.descendant()]})
            if done.back:
                yield from self._settle(entry, done.back)
            else:
                self.keep(done)

    def _returning(self, entry: State, back: list[State]) -> State | None:
        for state in back:
            self._frame.routine.drop_dead(state, self._loop.head)
        for state in joined_all(back):
            fold(state, entry)
            return state
        return None

    def _from(self, invariant: State) -> Generator[None, None, _Pass]:
        return self.once({self._loop.head: [invariant.descendant()]}, invariant.facts.fork.depth)

    def _settle(self, entry: State, back: list[State]) -> Iterator[None]:
        """`back` is where one pass takes `entry`."""
        is_outer = not self._loop.is_light and not self._frame.routine.function.is_library
        if is_outer and self._interpreter.effort.expects_known_values:
            raise NeedsInvariant
        self._frame.routine.drop_dead(entry, self._loop.head)
        shared, has_leapt, self._has_invariant = entry.facts.fork, False, True
        invariant, done = entry, _Pass(back, {}, 0, {})
        for count in range(_MOST_ROUNDS):
            widening = Widening(
                done.questions if count < _STOPPING_ROUNDS else {}, count <= _EARLY_ROUNDS, count >= _LAST_RESORT
            )
            returned = None
            try:
                returned = self._returning(entry, done.back)
                missing = returned
                if count and (returned is None or covers(invariant, returned, shared)):
                    if invariant is entry or covers(invariant, entry, shared):
                        break
                    missing = entry
                if missing:
                    invariant, leaps = generalise(invariant, missing, shared, widening if count else None)
                    has_leapt |= leaps
            except Infeasible as found:
                if found.is_about(invariant.facts):
                    return
                if count:
                    returned = None
                    break
            done = yield from self._from(invariant)
        else:
            self._interpreter.abandon(self._frame, self._loop.head)
            return
        log = self._interpreter.log
        for _ in range(_MOST_NARROWINGS):
            doubtful = done.failed & log.goals & ~log.failed & ~log.stubborn
            narrower = (
                self._narrowed(entry, invariant, returned, bool(doubtful))
                if returned and (has_leapt or doubtful)
                else None
            )
            if narrower is None:
                break
            invariant, has_leapt, before = narrower, False, done.failed
            done = yield from self._from(invariant)
            log.stubborn |= done.failed & ~log.failed if not self._loop.is_light else 0
            try:
                returned = self._returning(entry, done.back) if done.failed != before else None
            except Infeasible:
                returned = None
        self._interpreter.observations.note(self._frame.routine, self._loop.head, [invariant])
        self.keep(done)

    def _narrowed(self, entry: State, invariant: State, returned: State, wants_relations: bool) -> State | None:
        """Every run at the head has just entered or has just returned to it. None if that says nothing new."""
        shared = entry.facts.fork
        try:
            result, _ = generalise(entry, returned, shared, None)
            is_new = not covers(result, invariant.descendant(), shared, wants_relations)
            return result if is_new and covers(result, entry, shared) and covers(result, returned, shared) else None
        except Infeasible:
            return None
