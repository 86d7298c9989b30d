"""Abstract garbage collection: forgets the heap objects that a state can no longer reach."""

from triage.engine.absint.abstract_state import AbstractState
from triage.engine.absint.abstract_values import Pointer, Value, ValueSet
from triage.work import prices


def collect_garbage(state: AbstractState) -> None:
    """What only a number leads to goes too: nothing is taken for granted about accesses through numbers."""
    found = {block for block in state.memory if block.storage != "heap"}
    if len(found) == len(state.memory):
        return
    pending: list[Value | ValueSet] = [value for block in found for value in state.memory[block].values()]
    pending += [value for variables in (state.locals, state.globals, *state.callers) for value in variables.values()]
    while pending:
        value = pending.pop()
        state.numeric.context.meter.charge(prices.VISITS, 1)
        for block in value.pointees if isinstance(value, (Pointer, ValueSet)) else ():
            if block not in found:
                found.add(block)
                pending += state.memory[block].values() if block in state.memory else ()
    state.memory = {block: each for block, each in state.memory.items() if block in found}
