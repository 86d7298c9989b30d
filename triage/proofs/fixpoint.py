"""Grows invariants over a region until every path from them stays within them."""

from __future__ import annotations

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import combinations

from triage.logic import intervals
from triage.logic.conditions import atom_of, conjuncts, either, negate, within
from triage.logic.terms import LOCATION, Term, Value
from triage.machine.oracle import Ended
from triage.proofs import relations
from triage.proofs.cubes import Cube, Ranges, describe
from triage.proofs.hints import Hints
from triage.proofs.memory import RegionState
from triage.proofs.scope import Point, Precision, Scope, order
from triage.proofs.walker import Walker
from triage.proofs.widening import Thresholds

_MOST_PASSES = 1100
_MOST_RELATED = 9
_MOST_FACTS = 60
_MOST_VALUES = 20
_LAST_ROUND_FOR_NEW_FACTS = 4
_JOIN_PATIENCE = 6

_Key = frozenset[tuple[Term, int]]
"""The known values that tell a cube from the others at its point."""


class Lessons:
    """What one round over a region leaves to the next."""

    def __init__(self) -> None:
        self.thresholds = Thresholds()
        self.hints = Hints()
        self.blurred: dict[Point, set[Term]] = defaultdict(set)
        """The locations that take too many values to keep cases apart."""
        self.long_loops: set[Point] = set()


class Fixpoint:
    def __init__(self, scope: Scope, entry: Cube, precision: Precision, goals: int, lessons: Lessons) -> None:
        self.scope, self.entry, self.precision, self.goals = scope, entry, precision, goals
        self._lessons = lessons
        self.failed = 0
        self.cubes: dict[Point, dict[_Key, Cube]] = defaultdict(dict)
        self._queue: list[tuple[object, int, Cube]] = []
        self._tickets = itertools.count()
        self._wake(entry)

    def grow(self) -> Iterator[None]:
        """Yields after each small piece of work. A target that fails is followed no further."""
        lessons = self._lessons
        while self._queue and (goals := self.goals & ~self.failed):
            cube = heapq.heappop(self._queue)[2]
            cube.is_waiting = False
            if cube.merged_into:
                continue
            cube.goals, cube.successors = goals, []
            cube.passes = 0 if cube.point in lessons.long_loops else _MOST_PASSES
            walker = Walker(self.scope, self.precision, goals, cube.passes)
            walker.on_test = partial(lessons.thresholds.learn, cube.point[0])
            walker.on_failure = partial(self._learn_from_failure, cube)
            try:
                start = cube.state(walker)
            except Ended:
                continue
            for point, state in walker.walk(start):
                if state.passes > _MOST_PASSES:
                    lessons.long_loops.update((cube.point, point))
                cube.successors.append(self._admit(cube, point, state))
                yield
            self.failed |= walker.failed
            yield

    def _wake(self, cube: Cube) -> None:
        if not cube.is_waiting:
            cube.is_waiting = True
            heapq.heappush(self._queue, (order(cube.point), next(self._tickets), cube))

    def _learn_from_failure(self, cube: Cube, state: RegionState, condition: Value) -> None:
        """The failing condition, and the guards before it, are written over the locations at the cube's point."""
        given = {atom_of(fact)[0] for fact in cube.facts}
        tests = [
            within(term, values)
            for term, values in state.path.domains.items()
            if term not in given and values != state.ranges.get(term)
        ]
        guards = [negate(test) for test in tests if isinstance(test, Term) and test.marks == LOCATION][-3:]
        wanted = [within(*atom) for atom in conjuncts(condition)] if isinstance(condition, Term) else []
        for hint in (*wanted, *guards, *(either(a, b) for a, b in combinations((*wanted[:2], *guards), 2))):
            self._lessons.hints.add(cube.point, hint)
        self._lessons.hints.add_example(state, condition)

    def _admit(self, origin: Cube | None, point: Point, state: RegionState) -> Cube:
        ranges = describe(self.scope, point, state)
        cubes, key = self.cubes[point], self._key(point, ranges)
        cube = cubes.get(key)
        if cube is not None:
            if self._join(origin, cube, ranges, state):
                self._wake(cube)
            return cube
        facts = self._first_facts(origin, point, state, ranges) if self.precision.relations else []
        cube = cubes[key] = Cube(point, ranges, facts)
        self._wake(cube)
        if len(cubes) > self.precision.cubes or not len(cubes) % _MOST_VALUES:
            self._thin_out(point)
        return cube

    def _key(self, point: Point, ranges: Ranges) -> _Key:
        blurred = self._lessons.blurred[point]
        known = ((leaf, values[0][0]) for leaf, values in ranges.items() if values[0][0] == values[-1][1])
        return frozenset(pair for pair in known if pair[0] not in blurred) if self.precision.cubes > 1 else frozenset()

    def _thin_out(self, point: Point) -> None:
        """Stops telling cubes apart by the locations that vary most, until few enough are left."""
        keys, blurred = set(self.cubes[point]), self._lessons.blurred[point]
        while True:
            seen: dict[Term, list[int]] = defaultdict(list)
            for location, value in itertools.chain.from_iterable(keys):
                seen[location].append(value)
            variety = {location: len(set(values)) + (len(values) < len(keys)) for location, values in seen.items()}
            most = max(variety.values(), default=0)
            if len(keys) <= self.precision.cubes and most < max(_MOST_VALUES, self.precision.cubes // 8):
                break
            blurred.update(location for location, count in variety.items() if count == most)
            keys = {frozenset(pair for pair in key if pair[0] not in blurred) for key in keys}
        old, self.cubes[point] = self.cubes[point], {}
        for key, cube in old.items():
            kept = self.cubes[point].setdefault(frozenset(pair for pair in key if pair[0] not in blurred), cube)
            if kept is not cube:
                self._merge(cube, kept)

    def _merge(self, cube: Cube, kept: Cube) -> None:
        cube.merged_into = kept
        try:
            state = cube.state(Walker(self.scope, self.precision, 0, 0))
        except Ended:
            return
        if self._join(None, kept, cube.ranges or {}, state, is_merge=True):
            self._wake(kept)

    def _related(self, point: Point, ranges: Ranges) -> list[Term]:
        """The locations between which relations are sought."""
        variables = self.scope.variables(point)
        names = [location for location, variable in variables.items() if variable and variable.width > 1]
        return [
            *names,
            *(
                location
                for location in ranges
                if location.op == "extent"
                and len(ranges[location]) + ranges[location][0][1] - ranges[location][0][0] > 1
            ),
        ][:_MOST_RELATED]

    def _templates(self, point: Point, state: RegionState, ranges: Ranges, moving: set[Term]) -> Iterator[Value]:
        locations, variables = self._related(point, ranges), self.scope.variables(point)
        for a, b in combinations(locations, 2):
            if a in moving or b in moving:
                is_signed = all((variable := variables.get(each)) and variable.signed for each in (a, b))
                yield from relations.comparisons(a, b, is_signed)
        for guess in relations.in_step(state, locations):
            if isinstance(guess, Term) and not moving.isdisjoint(guess.leaves):
                yield guess

    def _first_facts(self, origin: Cube | None, point: Point, state: RegionState, ranges: Ranges) -> list[Term]:
        if state.context is not point[0] and state.code.has_stack_objects:
            return []
        unknown = {location for location in self._related(point, ranges) if isinstance(state.read(location), Term)}
        hints = self._hints(point)
        facts = relations.holding(self.scope.solver, state, [*hints, *self._templates(point, state, ranges, unknown)])
        self._pass_back(origin, state, [hint for hint in hints if hint not in facts])
        return self._beyond(ranges, point, facts)

    def _hints(self, point: Point) -> list[Term]:
        variables = self.scope.variables(point)
        hints = self._lessons.hints.at(point)
        return [h for h in hints if all(leaf in variables or leaf.op in ("cell", "extent") for leaf in h.leaves)]

    def _pass_back(self, origin: Cube | None, state: RegionState, unmet: list[Term]) -> None:
        """What a hint needs of the point before it is a hint there."""
        for hint in unmet if origin and origin.point != (state.context, state.step) and origin.ranges else ():
            assert origin
            self._lessons.hints.add(origin.point, state.evaluate(hint))

    def _beyond(self, ranges: Ranges, point: Point, facts: list[Term]) -> list[Term]:
        """The facts that the ranges do not already imply. One on a single location goes into its range."""
        for location, values in map(atom_of, facts):
            if not location.args:
                ranges[location] = intervals.intersection(ranges.get(location, values), values) or values
        path = RegionState(self.scope.code, *point, self.scope.interests, ranges).path
        return [fact for fact in facts if not path.decide_quickly(fact)][:_MOST_FACTS]

    def _join(self, origin: Cube | None, cube: Cube, new: Ranges, state: RegionState, is_merge: bool = False) -> bool:
        """Whether the cube had to grow."""
        old = cube.ranges or {}
        growing = [
            location
            for location, values in old.items()
            if (other := new.get(location)) != values and (other is None or not intervals.is_subset(other, values))
        ]
        facts = cube.facts
        if self.precision.relations and (growing or facts):
            growing, facts = self._join_relations(origin, cube, new, state, growing)
        if not growing and len(facts) == len(cube.facts):
            return False
        context, label = cube.point
        patience = 0 if label.block in label.routine.loop_heads or not label.block else _JOIN_PATIENCE
        ranges = dict(old)
        for location in growing:
            cube.growth[location] += not is_merge
            rounds = 0 if is_merge else cube.growth[location] - patience
            if location in new:
                ranges[location] = self._lessons.thresholds.widen(
                    context, location, old[location], new[location], rounds
                )
            if location not in new or ranges[location] == intervals.everything(location.width):
                del ranges[location]
        cube.ranges = ranges
        cube.facts = self._beyond(ranges, cube.point, facts) if facts else []
        return True

    def _join_relations(
        self, origin: Cube | None, cube: Cube, new: Ranges, state: RegionState, growing: list[Term]
    ) -> tuple[list[Term], list[Term]]:
        """Narrows `new` where the solver knows better. Returns the locations that still grow, and the facts to keep."""
        old, point, solver = cube.ranges or {}, cube.point, self.scope.solver
        if state.context is not point[0] and state.code.has_stack_objects:
            return growing, []
        scalars = [location for location in growing if location.op != "elements"][: 2 * _MOST_RELATED]
        bounds = [half for location in scalars for half in relations.half_ranges(location, old[location])]
        guesses: list[Value] = []
        if moving := {location for location in scalars if cube.growth[location] < _LAST_ROUND_FOR_NEW_FACTS}:
            guesses += [*self._hints(point), *self._templates(point, state, old, moving)]
            guesses += relations.through_both(old, new, self._related(point, old))
        held = relations.holding(solver, state, [*cube.facts, *bounds, *guesses])
        self._pass_back(origin, state, [hint for hint in self._hints(point) if hint in cube.facts and hint not in held])
        for location, values in (atom_of(bound) for bound in held if bound in bounds):
            new[location] = intervals.intersection(new.get(location, values), values) or values
        growing = [each for each in growing if each not in new or not intervals.is_subset(new[each], old[each])]
        facts = [fact for fact in cube.facts if fact in held]
        fresh = [fact for fact in held if fact not in cube.facts and fact not in bounds]
        if growing and fresh:
            try:
                facts += relations.holding(solver, cube.state(Walker(self.scope, self.precision, 0, 0)), fresh)
            except Ended:
                facts += fresh
            self.scope.interests.state = state
        return growing, facts
