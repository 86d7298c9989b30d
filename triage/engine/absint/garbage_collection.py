"""Forgets the heap objects that a state can no longer reach."""

from __future__ import annotations

from collections.abc import Iterator

from triage.engine.absint.abstract_state import State
from triage.engine.absint.abstract_values import Pointer, Span, Value
from triage.engine.absint.objects import Object
from triage.work import prices


def held_by(each: Object) -> Iterator[Value | Span]:
    yield from (cell[1] for cell in each.contents.cells.values())
    yield from (span for _, span in each.contents.layers)
    yield from (seen[2] for seen in each.recent.values())


def collect_garbage(state: State) -> None:
    """What only a number leads to goes too: nothing is taken for granted about accesses through numbers."""
    found = {block for block in state.memory if block.storage != "heap"}
    if len(found) == len(state.memory):
        return
    pending: list[Value | Span] = [value for block in found for value in held_by(state.memory[block])]
    pending += [value for variables in (state.locals, state.globals, *state.callers) for value in variables.values()]
    while pending:
        value = pending.pop()
        state.facts.shared.meter.charge(prices.VISITS, 1)
        for block in value.targets if isinstance(value, (Pointer, Span)) else ():
            if block not in found:
                found.add(block)
                pending += held_by(state.memory[block]) if block in state.memory else ()
    state.memory = {block: each for block, each in state.memory.items() if block in found}
