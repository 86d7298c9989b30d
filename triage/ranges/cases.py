"""Keeps the number of states at one place within a limit, by joining those that are most alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

from triage.ranges.knowledge import Infeasible
from triage.ranges.pairing import join
from triage.ranges.state import State
from triage.ranges.values import Pointer, Value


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


def limited(states: list[State], most: int) -> list[State]:
    if len(states) <= most:
        return states
    if most == 1:
        return joined_all(states)
    groups = [states]
    for feature in _features(states):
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
    state.facts.shared.meter.work += sum(map(len, tables))
    return {name: known for table in tables for name, value in table.items() if (known := _known(value)) is not None}


def _known(value: Value) -> Hashable:
    if isinstance(value, Pointer):
        return _known(value.base), _known(value.offset)
    return value if isinstance(value, int) else None
