"""Keeps the number of states at one place within a limit, by joining those that are most alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

from triage.engine.absint.abstract_state import State
from triage.engine.absint.abstract_values import Pointer, Span, Value
from triage.engine.absint.constraints import Infeasible
from triage.engine.absint.garbage_collection import collect_garbage
from triage.engine.absint.join import join
from triage.engine.absint.linear_forms import key_of
from triage.engine.absint.objects import Object
from triage.work import prices


def joined_all(states: list[State]) -> list[State]:
    """One state, or none. Those that parted last are joined first, which keeps what they have in common."""
    states = list(states)
    forks = [a.facts.fork.last_shared(b.facts.fork).depth for a, b in zip(states, states[1:], strict=False)]
    while len(states) > 1:
        index = forks.index(max(forks))
        a, b = states[index], states.pop(index + 1)
        del forks[index]
        try:
            states[index] = join(a, b)
        except Infeasible as found:
            # If it is the join that has no runs, neither has.
            states[index] = b if found.is_about(a.facts) else a
    return states


def without_repeats(states: list[State]) -> list[State]:
    """Joins the states that hold the same values, which loses only what they knew of their different pasts."""
    for state in states:
        collect_garbage(state)
    first = states[0].memory
    blocks = {block for state in states for block, each in state.memory.items() if first.get(block) is not each}
    groups: dict[Hashable, list[State]] = defaultdict(list)
    for state in states:
        tables = (state.globals, *state.callers, state.locals)
        variables = frozenset((name, _summary(value)) for table in tables for name, value in table.items())
        objects = frozenset((block, _cells(state, state.find(block))) for block in blocks)
        state.facts.shared.meter.charge(prices.VISITS, len(variables) + len(state.memory))
        groups[variables, objects, len(state.memory.keys() - blocks)].append(state)
    return [state for group in groups.values() for state in joined_all(group)]


def _cells(state: State, found: Object | None) -> Hashable:
    if not found:
        return None
    state.facts.shared.meter.charge(prices.COMPARED_CELLS, len(found.contents.cells))
    cells = frozenset((at, _summary(value)) for at, (_, value) in found.contents.cells.items())
    return found.is_alive, found.ready.mask, cells


def _summary(value: Value | Span) -> Hashable:
    if isinstance(value, Pointer):
        return value.targets, key_of(value.offset)
    return value if isinstance(value, Span) else key_of(value)


def limited(states: list[State], most: int) -> list[State]:
    if len(states) <= most:
        return states
    if most == 1:
        return joined_all(states)
    groups = [states]
    for feature in _features(states):
        states[0].facts.shared.meter.charge(prices.VISITS, len(states))
        finer: dict[Hashable, list[State]] = {}
        for index, group in enumerate(groups):
            for state in group:
                finer.setdefault((index, feature.get(state)), []).append(state)
        if len(finer) <= most:
            groups = list(finer.values())
    return [state for group in groups for state in joined_all(group)]


def _features(states: list[State]) -> list[dict[State, Hashable]]:
    """What tells them apart, the most useful first: values that all of them know, and the latest choices."""
    values: dict[Hashable, dict[State, Hashable]] = defaultdict(dict)
    choices: dict[Hashable, dict[State, Hashable]] = defaultdict(dict)
    times: dict[Hashable, int] = {}
    for state in states:
        for name, value in _known_values(state).items():
            values[name][state] = value
        for branch, (side, time, _) in state.choices.items():
            choices[branch][state], times[branch] = side, max(time, times.get(branch, 0))

    def variety(feature: dict[State, Hashable]) -> int:
        return len(set(feature.values())) + (len(feature) < len(states))

    latest = [
        choices[branch] for branch in sorted(times, key=lambda each: -times[each]) if variety(choices[branch]) > 1
    ]
    known = sorted((each for each in values.values() if variety(each) > 1), key=lambda each: -len(each))
    complete = [each for each in known if len(each) == len(states)]
    return [*complete, *latest, *known[len(complete) :]]


def _known_values(state: State) -> dict[Hashable, Hashable]:
    tables = (state.globals, *state.callers, state.locals)
    state.facts.shared.meter.charge(prices.VISITS, sum(map(len, tables)))
    return {name: known for table in tables for name, value in table.items() if (known := _known(value)) is not None}


def _known(value: Value) -> Hashable:
    if isinstance(value, Pointer):
        return _known(value.base), _known(value.offset)
    return value if isinstance(value, int) else None
