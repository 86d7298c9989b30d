"""Proves a finished set of invariants again, trusting neither the search that found them nor the solver chain.

From each cube it retraces the walk, and has z3 alone prove every claim on the way: that each side left out is
infeasible, that no target fails, and that each arrival lies within the cube that took it in.
"""

from collections import defaultdict
from collections.abc import Callable, Generator

from triage.engine.invariants.cubes import Cube, value_at
from triage.engine.invariants.proof_context import Point, Precision, Scope
from triage.engine.invariants.region_state import RegionState
from triage.engine.invariants.walker import Walker
from triage.engine.tuning import TUNING
from triage.questions.target_set import TargetSet
from triage.smt.conditions import all_of, atom_of, negate, within
from triage.smt.path_condition import Path
from triage.smt.terms import Term, Value
from triage.smt.z3_backend import Z3, TooHard
from triage.work import prices

_KNOBS = TUNING.invariants


def check(
    scope: Scope,
    entry: Cube,
    precision: Precision,
    targets: TargetSet,
    z3: Z3,
    on_pass: Callable[[Point, RegionState], None],
) -> Generator[None, None, TargetSet]:
    """Returns those of `targets` that the invariants reachable from `entry` exclude."""
    pending, seen = [entry], {entry}
    while pending and targets:
        cube = pending.pop()
        claims: dict[Path, dict[Value, None]] = defaultdict(dict)
        walker = Walker(scope, precision, cube.targets, cube.passes)
        walker.failed, walker.on_pass = ~targets, on_pass
        walker.on_claim = lambda path, claim, claims=claims: claims[path].setdefault(claim)  # type: ignore[misc]
        successors = iter(cube.successors)
        start = cube.state(walker)
        for point, state in walker.walk(start) if start else ():
            successor = next(successors, None)
            if successor is None or (successor := successor.survivor()).point != point:
                return 0
            if not _claim_inclusion(walker, state, successor):
                return 0
            if successor not in seen:
                seen.add(successor)
                pending.append(successor)
        if not all(_follow_from(z3, path, list(claimed)) for path, claimed in claims.items()):
            return 0
        targets &= cube.targets & ~walker.failed
        yield
    return targets


def _claim_inclusion(walker: Walker, state: RegionState, cube: Cube) -> bool:
    """Claims that `state` lies within `cube`. False if it plainly does not."""
    if cube.ranges is None:
        return False
    for location, values in cube.ranges.items():
        if location.op == "terminator" and state.read(location) == 0:
            return False
        if location.op == "elements" and state.is_untouched(location.data[0]) and state.ranges.get(location) == values:
            continue
        value = value_at(state, location)
        if not (isinstance(value, Term) and state.path.domains.get(value) == values):
            walker.on_claim(state.path, within(value, values))
    for fact in cube.facts:
        # Reading may add to the path.
        claim = state.evaluate(fact)
        walker.on_claim(state.path, claim)
    walker.scope.meter.charge(prices.CHECKED_RANGES, len(cube.ranges))
    return True


def _follow_from(z3: Z3, path: Path, claims: list[Value]) -> bool:
    for start in range(0, len(claims), _KNOBS.claims_per_query):
        broken = negate(all_of(claims[start : start + _KNOBS.claims_per_query]))
        if broken == 0:
            continue
        leaves = broken.leaves if isinstance(broken, Term) else {leaf for term in path.domains for leaf in term.leaves}
        atoms = path.related(leaves)[0] + ([atom_of(broken)] if isinstance(broken, Term) else [])
        try:
            if not atoms or z3.model(atoms, _KNOBS.checker_effort) is not None:
                return False
        except TooHard:
            return False
    return True
