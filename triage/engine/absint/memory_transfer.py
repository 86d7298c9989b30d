"""What the instructions on memory do to a state."""

from __future__ import annotations

from frontends import program as ir
from triage.analysis.mod_ref import Changes
from triage.engine.absint.abstract_bytes import LARGEST_CELL
from triage.engine.absint.abstract_state import State
from triage.engine.absint.abstract_values import (
    Block,
    Pointer,
    Span,
    Value,
    full,
    joined,
    may_be_null,
    named,
    possible_targets,
    span_of,
)
from triage.engine.absint.constraints import Infeasible
from triage.engine.absint.facts import Facts
from triage.engine.absint.integer_transfer import anything, viewed, wrapped
from triage.engine.absint.linear_forms import Form, Number, add, key_of, subtract
from triage.engine.absint.objects import Object
from triage.engine.absint.string_ends import known_character, note_character
from triage.machine.resolution import Faults
from triage.work import prices

_MOST_SEEN = 6


class Verdicts:
    """The targets that some state may fail."""

    def __init__(self, goals: int) -> None:
        self.goals, self.failed = goals, 0
        self.stubborn = 0
        """Those that have failed even under a narrowed invariant."""
        self.earlier: list[int] = []
        """What had failed when each open pass of a loop began."""

    @property
    def lost(self) -> int:
        """Those whose failure can no longer be taken back."""
        return self.earlier[0] if self.earlier else self.failed


def check_access(
    state: State, root: Value, at: Value, length: Number, writes: bool, faults: Faults, log: Verdicts
) -> None:
    """Goes on with the runs that pass. The length is not 0. `root` is the pointer that offsets were added to."""
    facts = state.facts
    if not isinstance(at, Pointer):
        _check_number(facts, root, faults, log)
        return
    if may_be_null(facts, at):
        log.failed |= faults.null.bit | (faults.invalid.bit if not isinstance(root, Pointer) or root.is_moved else 0)
        facts.require(add(at.base, -1))
    for block in possible_targets(facts, at):
        if (writes and block.read_only) or block.storage == "function":
            log.failed |= faults.invalid.bit
        elif block.storage != "global" and not ((found := state.memory.get(block)) and found.is_alive):
            log.failed |= faults.dangling.bit
    offset, size = at.offset, at.size
    if isinstance(offset, int) and isinstance(size, int) and isinstance(length, int) and 0 <= offset <= size - length:
        return
    offset = viewed(facts, offset, state.world.width, True)
    for spare in (offset, subtract(size, add(offset, length))):
        flag = facts.is_not_negative(spare)
        if not isinstance(flag, int) or not flag:
            log.failed |= faults.invalid.bit
            facts.require(spare)


def _check_number(facts: Facts, root: Value, faults: Faults, log: Verdicts) -> None:
    low, high = (1, -1) if isinstance(root, Pointer) else facts.rough(root)
    if low == high == 0:
        log.failed |= faults.null.bit
        raise Infeasible
    log.failed |= faults.bits


def objects_at(state: State, at: Pointer) -> list[tuple[Block, Object]]:
    """Runs in which it leads to none of them have ended."""
    found = [(block, each) for block in possible_targets(state.facts, at) if (each := state.find(block))]
    if not found:
        raise Infeasible
    return found


def offset_of(state: State, at: Pointer) -> Number:
    offset = at.offset
    if isinstance(offset, int):
        return wrapped(offset, state.world.width)
    offset = viewed(state.facts, offset, state.world.width, True)
    low, high = state.facts.cheap_bounds(offset)
    return low if low == high else offset


def load(state: State, at: Pointer, size: int) -> Value:
    facts, offset, found = state.facts, offset_of(state, at), objects_at(state, at)
    if size > LARGEST_CELL:
        values = [each.read(facts, offset, size) for _, each in found if isinstance(offset, int)]
        return values[0] if len(values) == 1 and isinstance(values[0], int) else anything(facts, 8 * size)
    block, first = found[0]
    read = first.read(facts, offset, size)
    if len(found) > 1:
        read = span_of(facts, read, size)
        for _, each in found[1:]:
            read = joined(read, span_of(facts, each.read(facts, offset, size), size), size)
    if not isinstance(read, Span):
        if size == 1 and isinstance(first.end, Form) and not isinstance(read, Pointer):
            return known_character(facts, subtract(first.end, offset), read)
        return read
    key = key_of(offset), size, key_of(at.base)
    facts.shared.meter.charge(prices.ABSTRACT_LOAD)
    if key in state.seen:
        return state.seen[key][0]
    value = named(facts, read, size)
    if size == 1 and isinstance(value, Form):
        note_character(facts, at, offset, [each for _, each in found], value)
    if len(found) == 1 and not first.is_many:
        state.changing(block, first).note(facts, offset, size, value)
    else:
        state.seen = dict([*state.seen.items(), (key, (value, at.targets))][-_MOST_SEEN:])
    return value


def store(state: State, at: Pointer, size: int, value: Value) -> None:
    facts, offset, found = state.facts, offset_of(state, at), objects_at(state, at)
    for block, each in found:
        own, is_sure = state.changing(block, each), len(found) == 1 and not each.is_many
        if size <= LARGEST_CELL:
            own.write(facts, at, offset, size, value, is_sure)
            continue
        for start in range(0, size, LARGEST_CELL):
            count = min(LARGEST_CELL, size - start)
            part = wrapped(value >> 8 * start, 8 * count) if isinstance(value, int) else full(count)
            own.write(facts, at, add(offset, start), count, part, is_sure)


def is_ready(state: State, at: Pointer, length: Number) -> bool:
    offset = offset_of(state, at)
    return all(each.ready.has(state.facts, offset, length) for _, each in objects_at(state, at))


def set_ready(state: State, at: Pointer, length: Number, is_initialised: bool) -> None:
    facts, offset, found = state.facts, offset_of(state, at), objects_at(state, at)
    for block, each in found:
        if not is_initialised:
            marks = each.ready.removing(facts, offset, length)
        else:
            marks = each.ready.adding(facts, offset, length) if len(found) == 1 and not each.is_many else each.ready
        if marks != each.ready:
            state.changing(block, each).ready = marks


def free(state: State, pointer: Value, item: ir.Free, faults: Faults, log: Verdicts) -> None:
    facts = state.facts
    if not isinstance(pointer, Pointer):
        if facts.settled(pointer) != 0:
            log.failed |= faults.bits
            forget(state, Changes(freed=state.world.code.effects.pointers.targets(item.pointer)))
        return
    targets = possible_targets(facts, pointer)
    is_odd = facts.bounds(pointer.offset) != (0, 0) or any(block.storage != "heap" for block in targets)
    if (targets and is_odd) or (pointer.is_moved and may_be_null(facts, pointer)):
        log.failed |= faults.invalid.bit
    for block in targets:
        found = state.memory.get(block)
        if found and found.is_alive and block.storage == "heap":
            state.changing(block, found).is_alive = False
        elif block.storage == "heap":
            log.failed |= faults.dangling.bit


def measure(state: State, at: Value) -> Number:
    facts, width = state.facts, state.world.width
    if not isinstance(at, Pointer):
        return anything(facts, width)
    offset = viewed(facts, at.offset, width, True)
    room = subtract(at.size, offset)
    is_live = all((each := state.find(block)) and each.is_alive for block in at.targets)
    if is_live and not may_be_null(facts, at) and facts.holds(offset) and facts.holds(room):
        return room
    return facts.between(0, max(facts.bounds(at.size)[1], 0))


def forget(state: State, changes: Changes, loses_initialization: bool = True) -> None:
    """What the points-to analysis says may have changed."""
    effects = state.world.code.effects
    for variable in changes.variables:
        state.globals.pop(variable, None)
    sites = effects.writable(changes.objects)
    if not sites and not changes.freed:
        return
    state.seen = {key: read for key, read in state.seen.items() if not any(each.bit & sites for each in read[1])}
    lossy = effects.may_lose_initialization if loses_initialization and state.world.has_shadows else 0
    blocks = [block for block in state.memory if not isinstance(block.site, str)] + state.world.globals_in(sites)
    state.facts.shared.meter.charge(prices.VISITS, len(blocks))
    for block in blocks:
        found = state.find(block)
        assert found
        is_lossy = bool(block.bit & lossy) and found.ready != (0, 0)
        if block.bit & sites and (is_lossy or not found.is_blurred):
            found = state.changing(block, found)
            found.blur(is_lossy)
        if block.bit & changes.freed and block.storage == "heap" and found.is_alive:
            state.changing(block, found).is_alive = False
