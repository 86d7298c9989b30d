"""Grows invariants over a region until every path from them stays within them.

A worklist iteration over disjunctions: the invariant at a point is a set of cubes, partitioned by the locations whose
values are known exactly. Where there get to be too many, the partition is made coarser.
"""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial

from triage.engine.invariants.cubes import Cube, describe
from triage.engine.invariants.hints import Hints
from triage.engine.invariants.proof_context import Point, Precision, Scope, order
from triage.engine.invariants.region_oracle import RegionOracle
from triage.engine.invariants.region_state import Ranges, RegionState
from triage.engine.invariants.relations import Relations, half_ranges, implied_candidates
from triage.engine.invariants.walker import Walker
from triage.engine.invariants.widening import Thresholds, within_objects
from triage.engine.tuning import TUNING
from triage.questions.target_set import TargetSet
from triage.smt import intervals
from triage.smt.conditions import atom_of
from triage.smt.intervals import Intervals
from triage.smt.terms import Term, Value
from triage.work import prices

_KNOBS = TUNING.invariants
_Key = frozenset[tuple[Term, int]]
"""The known values that tell a cube from the others at its point."""


class Refinement:
    """What one round over a region leaves to the next."""

    def __init__(self) -> None:
        self.thresholds = Thresholds()
        self.hints = Hints()
        self.unpartitioned: dict[Point, set[Term]] = defaultdict(set)
        """The locations that take too many values to keep cases apart."""
        self.long_loops: set[Point] = set()


class Fixpoint:
    def __init__(
        self, scope: Scope, entry: Cube, precision: Precision, targets: TargetSet, refinement: Refinement
    ) -> None:
        self.scope, self.entry, self.precision, self.targets = scope, entry, precision, targets
        self._refinement = refinement
        self.failed: TargetSet = 0
        self.cubes: dict[Point, dict[_Key, Cube]] = defaultdict(dict)
        self._queue: list[tuple[object, int, Cube]] = []
        self._tickets = itertools.count()
        self._wake(entry)

    def grow(self) -> Iterator[None]:
        """Yields after each small piece of work. A target that fails is followed no further."""
        refinement = self._refinement
        while self._queue and (targets := self.targets & ~self.failed):
            cube = heapq.heappop(self._queue)[2]
            cube.is_waiting = False
            if cube.merged_into:
                continue
            cube.targets, cube.successors = targets, []
            cube.passes = 0 if cube.point in refinement.long_loops else _KNOBS.most_passes
            walker = Walker(self.scope, self.precision, targets, cube.passes)
            walker.on_test = partial(refinement.thresholds.learn, cube.point[0])
            walker.on_failure = partial(refinement.hints.learn_from_failure, cube)
            if (start := cube.state(walker)) is None:
                continue
            for point, state in walker.walk(start):
                if state.passes > _KNOBS.most_passes:
                    refinement.long_loops.update((cube.point, point))
                cube.successors.append(self._admit(cube, point, state))
                yield
            self.failed |= walker.failed
            yield

    def _wake(self, cube: Cube) -> None:
        if not cube.is_waiting:
            cube.is_waiting = True
            heapq.heappush(self._queue, (order(cube.point), next(self._tickets), cube))

    def _admit(self, origin: Cube, point: Point, state: RegionState) -> Cube:
        """The cube that takes `state` in: one that grows to do so, or a new one."""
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
            _narrow(ranges, implied_candidates(self.scope.solver, state, bounds))
            cube.relations = Relations(self.scope, point, state, ranges, hints)
            cube.facts = cube.relations.beyond(ranges)
            self._pass_back(origin, state, [hint for hint in hints if hint not in cube.relations.held])
        self._wake(cube)
        if len(cubes) > self.precision.cubes or not len(cubes) % _KNOBS.most_values:
            self._thin_out(point)
        return cube

    def _key(self, point: Point, ranges: Ranges) -> _Key:
        unpartitioned = self._refinement.unpartitioned[point]
        unpartitioned |= self.scope.dead[point]
        known = ((leaf, values[0][0]) for leaf, values in ranges.items() if values[0][0] == values[-1][1])
        return frozenset(
            pair
            for pair in known
            if pair[0] not in unpartitioned
            and pair[0].op != "terminator"
            and not self.scope.tracked.is_element(pair[0])
        )

    def _thin_out(self, point: Point) -> None:
        """Stops telling cubes apart by the locations that vary most, until few enough are left."""
        keys, unpartitioned = set(self.cubes[point]), self._refinement.unpartitioned[point]
        while True:
            seen: dict[Term, list[int]] = defaultdict(list)
            for location, value in itertools.chain.from_iterable(keys):
                seen[location].append(value)
            variety = {location: len(set(values)) + (len(values) < len(keys)) for location, values in seen.items()}
            self.scope.meter.charge(prices.CUBE_KEYS, sum(map(len, keys)))
            most = max(variety.values(), default=0)
            if len(keys) <= self.precision.cubes and most < max(
                _KNOBS.most_values, self.precision.cubes // _KNOBS.cubes_per_value
            ):
                break
            unpartitioned.update(location for location, count in variety.items() if count == most)
            keys = {frozenset(pair for pair in key if pair[0] not in unpartitioned) for key in keys}
        old, self.cubes[point] = self.cubes[point], {}
        for key, cube in old.items():
            kept = self.cubes[point].setdefault(frozenset(pair for pair in key if pair[0] not in unpartitioned), cube)
            if kept is not cube:
                self._merge(cube, kept)

    def _merge(self, cube: Cube, kept: Cube) -> None:
        cube.merged_into = kept
        state = cube.state(RegionOracle(self.scope, self.precision, targets=0))
        if state and self._join(None, kept, cube.ranges or {}, state):
            self._wake(kept)

    def _hints(self, point: Point) -> list[Term]:
        variables = self.scope.variables(point)

        def has_meaning(leaf: Term) -> bool:
            if leaf.op == "pointee":
                return leaf.data[0] in variables
            return leaf in variables or leaf.op in ("cell", "extent", "terminator")

        return [hint for hint in self._refinement.hints.at(point) if all(map(has_meaning, hint.leaves))]

    def _pass_back(self, origin: Cube | None, state: RegionState, unmet: list[Term]) -> None:
        """What a hint needs of the point before it is a hint there."""
        if origin and origin.point != (state.context, state.step) and origin.ranges:
            for hint in unmet:
                self._refinement.hints.add(origin.point, state.evaluate(hint))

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
        goes_back = origin is not None and (order(origin.point) >= order(cube.point) or not cube.point[1].block)
        ranges = dict(old)
        for location in growing:
            cube.growth[location] += 1 if goes_back else 1 / _KNOBS.forward_joins_per_round
            values = self._widen(cube, location, old[location], new[location], goes_back) if location in new else None
            if values is None:
                del ranges[location]
            else:
                ranges[location] = values
        facts = cube.relations.beyond(ranges) if cube.relations else []
        has_grown = bool(growing) or set(facts) != set(cube.facts)
        cube.ranges, cube.facts = ranges, facts
        return has_grown

    def _widen(self, cube: Cube, location: Term, old: Intervals, new: Intervals, goes_back: bool) -> Intervals | None:
        """None if nothing is left to say of the location."""
        space, rounds = self.scope.code.space, cube.growth[location]
        values = self._refinement.thresholds.widen(cube.point[0], location, old, new, rounds, goes_back)
        if location.width == space.width:
            values = within_objects(space, intervals.union(old, new), values)
        return None if values == intervals.everything(location.width) and location.op != "pointee" else values

    def _relate(
        self, origin: Cube | None, known: Relations, cube: Cube, new: Ranges, state: RegionState, growing: list[Term]
    ) -> None:
        """Also narrows `new`, where the solver knows better than intervals."""
        hints = [hint for hint in self._hints(cube.point) if hint in known.held]
        growing = [each for each in growing if each in new or each.op != "terminator"]
        _narrow(new, known.admit(state, self._bounds_to_try(cube.point, growing, cube.ranges or {})))
        self._pass_back(origin, state, [hint for hint in hints if hint not in known.held])

    def _bounds_to_try(self, point: Point, growing: list[Term], old: Ranges) -> list[Value]:
        is_element, steps = self.scope.tracked.is_element, self._refinement.thresholds.steps
        scalars = [each for each in growing if each.op != "elements" and not is_element(each)][: _KNOBS.most_narrowed]
        return [
            bound for each in scalars for bound in (*half_ranges(each, old[each]), *steps(point[0], each, old[each]))
        ]


def _narrow(ranges: Ranges, bounds: list[Term]) -> None:
    for location, values in map(atom_of, bounds):
        ranges[location] = intervals.intersection(ranges.get(location, values), values) or values


def _growing(locations: Iterable[Term], old: Ranges, new: Ranges) -> list[Term]:
    pairs = ((location, old[location], new.get(location)) for location in locations)
    return [each for each, was, now in pairs if now != was and (now is None or not intervals.is_subset(now, was))]
