"""Puts the proofs over several regions together, by looking at the top of a failing run's call stack.

A stack's nesting is the number of its calls to recursive functions. A region with a limit answers only for the failures
that are nested no deeper than that below its own function, and so may skip the calls that lead back into it. Each of
those starts a stack of its own, which some region must answer for in turn.
"""

from collections import defaultdict
from collections.abc import Mapping

from triage.analysis.mod_ref import Effects
from triage.engine.tuning import TUNING
from triage.machine.execution import Context
from triage.questions.target_set import ALL_TARGETS, TargetSet

_KNOBS = TUNING.invariants


def nesting_of(context: Context) -> int:
    count = 0
    while context.parent:
        count += context.routine.is_recursive
        context = context.parent
    return count


def targets_within(effects: Effects, owned: Mapping[str, TargetSet]) -> list[dict[str, TargetSet]]:
    """For each limit, the targets that a call of each function may fail within it."""
    found: list[dict[str, TargetSet]] = []
    for limit in range(_KNOBS.deepest_nesting + 1):
        found.append(within := {})
        for name in (name for group in effects.bottom_up for name in group):
            within[name] = owned.get(name, 0)
            for callee in effects.call_graph[name]:
                if callee not in effects.recursive:
                    within[name] |= within[callee]
                elif limit:
                    within[name] |= found[limit - 1][callee]
    return found


class Safety:
    """What the regions proved so far imply for each function."""

    def __init__(self, effects: Effects) -> None:
        self._effects = effects
        self._proved: dict[tuple[str, int | None], TargetSet] = defaultdict(int)
        self._covered: dict[tuple[str, int | None], TargetSet] = defaultdict(int)

    def covered(self, function: str, limit: int | None) -> TargetSet:
        """The targets that no call of `function` fails within `limit`, in any run. None is no limit."""
        return self._covered[function, limit] | self._covered[function, None]

    def record(self, function: str, limit: int | None, targets: TargetSet) -> None:
        self._proved[function, limit] |= targets
        self._cover_without_limit()
        for each in reversed(range(_KNOBS.deepest_nesting + 1)) if self._effects.recursive else ():
            self._cover_within(each)

    def _cover_without_limit(self) -> None:
        effects = self._effects
        for group in reversed(effects.bottom_up):
            callers = {caller for name in group for caller in effects.call_graph.predecessors(name)} - set(group)
            from_outside = 0 if effects.program.start in group else ALL_TARGETS
            for caller in callers:
                from_outside &= self._covered[caller, None]
            self._covered.update(((name, None), from_outside | self._proved.get((name, None), 0)) for name in group)

    def _cover_within(self, limit: int) -> None:
        effects = self._effects
        for name in (name for group in reversed(effects.bottom_up) for name in group):
            above = limit + (name in effects.recursive)
            from_callers = 0 if name == effects.program.start else ALL_TARGETS
            for caller in effects.call_graph.predecessors(name):
                from_callers &= self._covered[caller, above if above <= _KNOBS.deepest_nesting else None]
            deeper = self._covered[name, limit + 1 if limit < _KNOBS.deepest_nesting else None]
            self._covered[name, limit] = from_callers | deeper | self._proved.get((name, limit), 0)
