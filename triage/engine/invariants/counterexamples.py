"""Asks the solver what may hold on a path. Where it gives up, anything may."""

from collections.abc import Iterable

from triage.smt.conditions import all_of, negate
from triage.smt.path_condition import Model, Path
from triage.smt.solver import Solver, TooHard
from triage.smt.terms import Term, Value


def possible_model(solver: Solver, path: Path, condition: Value, effort: int) -> Model | None:
    """None if `condition` cannot hold."""
    if isinstance(condition, int):
        return {} if condition else None
    try:
        return solver.satisfy(path, condition, effort)
    except TooHard:
        return {}


def counterexample(solver: Solver, path: Path, claims: Iterable[Value], effort: int) -> Path | None:
    """None if `path` implies all the claims. Otherwise its example breaks one, unless the solver gave up."""
    broken = negate(all_of(claims))
    model = possible_model(solver, path, broken, effort)
    if model is None:
        return None
    return path.assuming(broken, model) if isinstance(broken, Term) else path
