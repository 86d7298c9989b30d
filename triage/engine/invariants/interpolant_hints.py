"""Carries the exact search's interpolants over to another slice, as candidates for invariants."""

from collections.abc import Callable, Iterable, Mapping

from frontends.program import Variable
from triage.engine.invariants.hints import Hints
from triage.engine.tuning import TUNING
from triage.machine.code import Code
from triage.machine.execution import Context
from triage.smt.conditions import within
from triage.smt.intervals import Intervals
from triage.smt.substitution import replace
from triage.smt.terms import Term, Value

_KNOBS = TUNING.invariants
Samples = Callable[[int], Iterable[tuple[Context, Mapping[Term, Intervals]]]]
"""Gives up to that many of the interpolants found so far at each point, each with its call stack."""


def borrow(samples: Samples, code: Code, hints: Hints) -> None:
    for context, interpolant in samples(_KNOBS.interpolants_per_point):
        theirs, name = context.routine, context.routine.function.name
        relations = [each for each in interpolant.items() if 1 < len(each[0].leaves) <= _KNOBS.most_interpolant_leaves]
        if relations:
            ours = code.globals | code.routine(name).locations
            renaming: dict[Term, Value] = {
                location: ours[key]
                for key, location in (theirs.code.globals | theirs.locations).items()
                if isinstance(key, Variable) and key in ours
            }
            for term, values in relations:
                if renaming.keys() >= term.leaves:
                    hints.add_for_function(name, within(replace(term, renaming), values))
