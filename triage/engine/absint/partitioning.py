"""Trace partitioning (Mauborgne and Rival, 2005): states are kept apart by their latest branches and known values.

Where there are too many at one place, those that are most alike are joined.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

from triage.engine.absint.abstract_state import AbstractState
from triage.engine.absint.abstract_values import Pointer, Value, ValueSet
from triage.engine.absint.constraints import Infeasible
from triage.engine.absint.garbage_collection import collect_garbage
from triage.engine.absint.join import join
from triage.engine.absint.linear_forms import key_of
from triage.engine.absint.objects import AbstractObject
from triage.work import prices


def join_all(states: list[AbstractState]) -> list[AbstractState]:
    """One state, or none. Those that parted last are joined first, which keeps what they have in common."""
    states = list(states)
    forks = [a.numeric.fork.last_shared(b.numeric.fork).depth for a, b in zip(states, states[1:], strict=False)]
    while len(states) > 1:
        index = forks.index(max(forks))
        a, b = states[index], states.pop(index + 1)
        del forks[index]
        try:
            states[index] = join(a, b)
        except Infeasible as found:
            # If it is the join that has no runs, neither has.
            states[index] = b if found.is_about(a.numeric) else a
    return states


def merge_equal(states: list[AbstractState]) -> list[AbstractState]:
    """Joins the states that hold the same values, which loses only what they knew of their different pasts."""
    for state in states:
        collect_garbage(state)
    first = states[0].memory
    blocks = {block for state in states for block, each in state.memory.items() if first.get(block) is not each}
    groups: dict[Hashable, list[AbstractState]] = defaultdict(list)
    for state in states:
        tables = (state.globals, *state.callers, state.locals)
        variables = frozenset((name, _key(value)) for table in tables for name, value in table.items())
        objects = frozenset((block, _cells(state, state.find(block))) for block in blocks)
        state.numeric.context.meter.charge(prices.VISITS, len(variables) + len(state.memory))
        groups[variables, objects, len(state.memory.keys() - blocks)].append(state)
    return [state for group in groups.values() for state in join_all(group)]


def _cells(state: AbstractState, found: AbstractObject | None) -> Hashable:
    if not found:
        return None
    state.numeric.context.meter.charge(prices.COMPARED_CELLS, len(found.contents.cells))
    cells = frozenset((at, _key(value)) for at, (_, value) in found.contents.cells.items())
    return found.is_alive, found.initialised.mask, cells


def _key(value: Value | ValueSet) -> Hashable:
    if isinstance(value, Pointer):
        return value.pointees, key_of(value.offset)
    return value if isinstance(value, ValueSet) else key_of(value)


def limit_partitions(states: list[AbstractState], most: int) -> list[AbstractState]:
    if len(states) <= most:
        return states
    if most == 1:
        return join_all(states)
    groups = [states]
    for feature in _features(states):
        states[0].numeric.context.meter.charge(prices.VISITS, len(states))
        finer: dict[Hashable, list[AbstractState]] = {}
        for index, group in enumerate(groups):
            for state in group:
                finer.setdefault((index, feature.get(state)), []).append(state)
        if len(finer) <= most:
            groups = list(finer.values())
    return [state for group in groups for state in join_all(group)]


def _features(states: list[AbstractState]) -> list[dict[AbstractState, Hashable]]:
    """What tells them apart, the most useful first: values that all of them know, and the latest choices."""
    values: dict[Hashable, dict[AbstractState, Hashable]] = defaultdict(dict)
    choices: dict[Hashable, dict[AbstractState, Hashable]] = defaultdict(dict)
    times: dict[Hashable, int] = {}
    for state in states:
        for name, value in _known_values(state).items():
            values[name][state] = value
        for branch, (side, time, _) in state.choices.items():
            choices[branch][state], times[branch] = side, max(time, times.get(branch, 0))

    def variety(feature: dict[AbstractState, Hashable]) -> int:
        return len(set(feature.values())) + (len(feature) < len(states))

    by_time = sorted(times, key=lambda each: -times[each])
    latest = [choices[branch] for branch in by_time if variety(choices[branch]) > 1]
    known = sorted((each for each in values.values() if variety(each) > 1), key=lambda each: -len(each))
    complete = [each for each in known if len(each) == len(states)]
    return [*complete, *latest, *known[len(complete) :]]


def _known_values(state: AbstractState) -> dict[Hashable, Hashable]:
    tables = (state.globals, *state.callers, state.locals)
    state.numeric.context.meter.charge(prices.VISITS, sum(map(len, tables)))
    return {name: known for table in tables for name, value in table.items() if (known := _known(value)) is not None}


def _known(value: Value) -> Hashable:
    if isinstance(value, Pointer):
        return _known(value.base), _known(value.offset)
    return value if isinstance(value, int) else None
