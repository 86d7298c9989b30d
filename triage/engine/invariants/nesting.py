"""Puts the proofs over several regions together, by looking at the top of a failing run's call stack.

A stack's nesting is the number of its calls to recursive functions. A region with a limit answers only for the failures
that are nested no deeper than that below its own function, and so may skip the calls that lead back into it. Each of
those starts a stack of its own, which some region must answer for in turn.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from triage.analysis.mod_ref import Effects
from triage.machine.state import Context

DEEPEST = 5


def nesting_of(context: Context) -> int:
    count = 0
    while context.parent:
        count += context.routine.is_recursive
        context = context.parent
    return count


def targets_within(effects: Effects, owned: Mapping[str, int]) -> list[dict[str, int]]:
    """For each limit, the targets that a call of each function may fail within it."""
    found: list[dict[str, int]] = []
    for limit in range(DEEPEST + 1):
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
    def __init__(self, effects: Effects) -> None:
        self._effects = effects
        self._proved: dict[tuple[str, int | None], int] = defaultdict(int)
        self._covered: dict[tuple[str, int | None], int] = defaultdict(int)

    def covered(self, function: str, limit: int | None) -> int:
        """The targets that no call of `function` fails within `limit`, in any run. None is no limit."""
        return self._covered[function, limit] | self._covered[function, None]

    def record(self, function: str, limit: int | None, goals: int) -> None:
        self._proved[function, limit] |= goals
        self._cover_without_limit()
        for each in reversed(range(DEEPEST + 1)) if self._effects.recursive else ():
            self._cover_within(each)

    def _cover_without_limit(self) -> None:
        effects = self._effects
        for group in reversed(effects.bottom_up):
            callers = {caller for name in group for caller in effects.call_graph.predecessors(name)} - set(group)
            from_outside = 0 if effects.program.start in group else -1
            for caller in callers:
                from_outside &= self._covered[caller, None]
            self._covered.update(((name, None), from_outside | self._proved.get((name, None), 0)) for name in group)

    def _cover_within(self, limit: int) -> None:
        effects = self._effects
        for name in (name for group in reversed(effects.bottom_up) for name in group):
            above = limit + (name in effects.recursive)
            from_callers = 0 if name == effects.program.start else -1
            for caller in effects.call_graph.predecessors(name):
                from_callers &= self._covered[caller, above if above <= DEEPEST else None]
            deeper = self._covered[name, limit + 1 if limit < DEEPEST else None]
            self._covered[name, limit] = from_callers | deeper | self._proved.get((name, limit), 0)
