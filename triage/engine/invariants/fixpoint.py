"""Grows invariants over a region until every path from them stays within them."""

from __future__ import annotations

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import combinations, product

from triage.engine.invariants.cubes import Cube, describe
from triage.engine.invariants.hints import Hints, at_the_last_iteration
from triage.engine.invariants.proof_context import Point, Precision, Scope, order
from triage.engine.invariants.region_state import Ranges, RegionState
from triage.engine.invariants.relations import Relations, half_ranges, holding
from triage.engine.invariants.walker import Walker
from triage.engine.invariants.widening import Thresholds, within_objects
from triage.machine.oracle import Ended
from triage.smt import intervals
from triage.smt.conditions import atom_of, conjuncts, either, negate, within
from triage.smt.terms import LOCATION, Term, Value
from triage.work import prices

_MOST_PASSES = 1100
_MOST_NARROWED = 16
_MOST_VALUES = 20
_PATIENCE = 8

_Key = frozenset[tuple[Term, int]]
"""The known values that tell a cube from the others at its point."""


class Refinement:
    """What one round over a region leaves to the next."""

    def __init__(self) -> None:
        self.thresholds = Thresholds()
        self.hints = Hints()
        self.blurred: dict[Point, set[Term]] = defaultdict(set)
        """The locations that take too many values to keep cases apart."""
        self.long_loops: set[Point] = set()


class Fixpoint:
    def __init__(self, scope: Scope, entry: Cube, precision: Precision, goals: int, lessons: Refinement) -> None:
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
        for atom, guard in product(map(atom_of, (each for each in wanted if isinstance(each, Term))), guards):
            for hint in at_the_last_iteration(atom, guard):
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
        cube = cubes[key] = Cube(point, ranges)
        if self.precision.relations and (state.context is point[0] or not state.code.has_stack_objects):
            hints = self._hints(point)
            before = {
                each: was for each, was in state.ranges.items() if each.op in ("cell", "global") and each in ranges
            }
            bounds = self._bounds_to_try(point, _growing(before, before, ranges), before)
            _narrow(ranges, holding(self.scope.solver, state, bounds))
            cube.relations = Relations(self.scope, point, state, ranges, hints)
            cube.facts = cube.relations.beyond(ranges)
            self._pass_back(origin, state, [hint for hint in hints if hint not in cube.relations.held])
        self._wake(cube)
        if len(cubes) > self.precision.cubes or not len(cubes) % _MOST_VALUES:
            self._thin_out(point)
        return cube

    def _key(self, point: Point, ranges: Ranges) -> _Key:
        blurred = self._lessons.blurred[point]
        blurred |= self.scope.dead[point]
        known = ((leaf, values[0][0]) for leaf, values in ranges.items() if values[0][0] == values[-1][1])
        return frozenset(
            pair
            for pair in known
            if pair[0] not in blurred and pair[0].op != "terminator" and not self.scope.interests.is_element(pair[0])
        )

    def _thin_out(self, point: Point) -> None:
        """Stops telling cubes apart by the locations that vary most, until few enough are left."""
        keys, blurred = set(self.cubes[point]), self._lessons.blurred[point]
        while True:
            seen: dict[Term, list[int]] = defaultdict(list)
            for location, value in itertools.chain.from_iterable(keys):
                seen[location].append(value)
            variety = {location: len(set(values)) + (len(values) < len(keys)) for location, values in seen.items()}
            self.scope.meter.charge(prices.CUBE_KEYS, sum(map(len, keys)))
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
        if self._join(None, kept, cube.ranges or {}, state):
            self._wake(kept)

    def _hints(self, point: Point) -> list[Term]:
        variables = self.scope.variables(point)
        hints = self._lessons.hints.at(point)
        return [
            h
            for h in hints
            if all(
                leaf in variables
                or leaf.op in ("cell", "extent", "terminator")
                or (leaf.op == "pointee" and leaf.data[0] in variables)
                for leaf in h.leaves
            )
        ]

    def _pass_back(self, origin: Cube | None, state: RegionState, unmet: list[Term]) -> None:
        """What a hint needs of the point before it is a hint there."""
        for hint in unmet if origin and origin.point != (state.context, state.step) and origin.ranges else ():
            assert origin
            self._lessons.hints.add(origin.point, state.evaluate(hint))

    def _join(self, origin: Cube | None, cube: Cube, new: Ranges, state: RegionState) -> bool:
        """Whether the cube had to grow. No `origin` means that `state` stands for another cube."""
        old = cube.ranges or {}
        growing = _growing(old, old, new)
        if cube.relations and state.context is not cube.point[0] and state.code.has_stack_objects:
            cube.relations = None
        if cube.relations:
            before = cube.relations.count
            self._relate(origin, cube.relations, cube, new, state, growing)
            growing = _growing(growing, old, new)
            if not growing and cube.relations.count == before:
                return False
        context, label = cube.point
        goes_back = origin is not None and (order(origin.point) >= order(cube.point) or not label.block)
        ranges = dict(old)
        for location in growing:
            cube.growth[location] += 1 if goes_back else 1 / _PATIENCE
            if location in new:
                rounds = cube.growth[location]
                ranges[location] = self._lessons.thresholds.widen(
                    context, location, old[location], new[location], rounds, goes_back
                )
            if location in new and location.width == self.scope.code.space.width:
                seen = intervals.union(old[location], new[location])
                ranges[location] = within_objects(self.scope.code.space, seen, ranges[location])
            is_anything = ranges[location] == intervals.everything(location.width) and location.op != "pointee"
            if location not in new or is_anything:
                del ranges[location]
        facts = cube.relations.beyond(ranges) if cube.relations else []
        has_grown = bool(growing) or set(facts) != set(cube.facts)
        cube.ranges, cube.facts = ranges, facts
        return has_grown

    def _relate(
        self, origin: Cube | None, known: Relations, cube: Cube, new: Ranges, state: RegionState, growing: list[Term]
    ) -> None:
        """Also narrows `new`, where the solver knows better than intervals."""
        hints = [hint for hint in self._hints(cube.point) if hint in known.held]
        growing = [each for each in growing if each in new or each.op != "terminator"]
        _narrow(new, known.admit(state, self._bounds_to_try(cube.point, growing, cube.ranges or {})))
        self._pass_back(origin, state, [hint for hint in hints if hint not in known.held])

    def _bounds_to_try(self, point: Point, growing: list[Term], old: Ranges) -> list[Value]:
        is_element, steps = self.scope.interests.is_element, self._lessons.thresholds.steps
        scalars = [each for each in growing if each.op != "elements" and not is_element(each)][:_MOST_NARROWED]
        return [
            bound for each in scalars for bound in (*half_ranges(each, old[each]), *steps(point[0], each, old[each]))
        ]


def _narrow(ranges: Ranges, bounds: list[Term]) -> None:
    for location, values in map(atom_of, bounds):
        ranges[location] = intervals.intersection(ranges.get(location, values), values) or values


def _growing(locations: Iterable[Term], old: Ranges, new: Ranges) -> list[Term]:
    pairs = ((location, old[location], new.get(location)) for location in locations)
    return [each for each, was, now in pairs if now != was and (now is None or not intervals.is_subset(now, was))]
