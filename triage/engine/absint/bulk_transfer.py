"""Copies and fills."""

from __future__ import annotations

from triage.engine.absint.abstract_bytes import LARGEST_CELL
from triage.engine.absint.abstract_state import State
from triage.engine.absint.abstract_values import Pointer, Span, Value, full, joined
from triage.engine.absint.byte_sets import Marks
from triage.engine.absint.integer_transfer import viewed
from triage.engine.absint.linear_forms import Number, add, same, subtract
from triage.engine.absint.memory_transfer import is_ready, objects_at, offset_of, set_ready
from triage.engine.absint.objects import Object, common_unit
from triage.work import prices

_LONGEST_IN_CELLS = 512


def _placed(state: State, pointer: Pointer) -> Pointer:
    return Pointer(pointer.targets, pointer.base, offset_of(state, pointer), pointer.size)


def _is_whole(pointer: Pointer, length: Number) -> bool:
    return same(pointer.offset, 0) and same(pointer.size, length)


def fill(state: State, to: Pointer, length: Number, byte: Value | None) -> None:
    """With no `byte`, each gets any value. The length is not 0."""
    facts, to = state.facts, _placed(state, to)
    byte = facts.settled(viewed(facts, byte, 8, False)) if byte is not None and not isinstance(byte, Pointer) else None
    known = byte if isinstance(byte, int) else None
    found = objects_at(state, to)
    for block, each in found:
        own, is_sure = state.changing(block, each), len(found) == 1 and not each.is_many
        unit = common_unit(to.offset, length)
        if is_sure and _is_whole(to, length):
            own.reset(known)
        elif known is None:
            own.write_range(facts, to, length, unit, full(unit), is_sure)
        elif isinstance(to.offset, int) and isinstance(length, int) and length <= _LONGEST_IN_CELLS:
            unit = min(unit, block.grain) if block.grain > 1 else unit
            value = int.from_bytes(bytes([known]) * unit, "little", signed=True)
            for at in range(to.offset, to.offset + length, unit):
                own.write(facts, to, at, unit, value, is_sure)
            facts.shared.meter.charge(prices.FILLED_CELLS, 3 * length // unit)
        else:
            value = int.from_bytes(bytes([known]) * unit, "little", signed=unit > 1)
            own.write_range(facts, to, length, unit, Span(value, value, 0), is_sure)
        if is_sure and known == 0:
            own.note_zero(to, add(add(to.offset, length), -1))
    if state.world.has_shadows:
        set_ready(state, to, length, True)


def copy(state: State, to: Pointer, origin: Value, length: Number) -> None:
    """The length is not 0."""
    to = _placed(state, to)
    if not isinstance(origin, Pointer):
        fill(state, to, length, None)
        set_ready(state, to, length, False)
        return
    facts, origin = state.facts, _placed(state, origin)
    # Writing to an object in place must not change what is being read from it.
    sources = [each.copy(each.contents.copy()) for _, each in objects_at(state, origin)]
    was_ready = state.world.has_shadows and is_ready(state, origin, length)
    last = add(add(origin.offset, length), -1)
    ends_string = all(any(facts.bounds(subtract(z, last)) == (0, 0) for z in e.zeros(facts, origin)) for e in sources)
    found = objects_at(state, to)
    for block, each in found:
        own, is_sure = state.changing(block, each), len(found) == 1 and not each.is_many
        is_exact = len(sources) == 1 and not sources[0].is_many
        if is_sure and is_exact and _is_whole(to, length) and _is_whole(origin, length):
            source = sources[0]
            own.contents, own.written, own.end, own.recent = source.contents, source.written, source.end, source.recent
            own.is_sealed = source.is_sealed
        elif not (is_exact and _copy_cells(state, own, to, sources[0], origin, length, is_sure)):
            grain = max(each.grain for each in (block, *origin.targets))
            unit = min(common_unit(to.offset, origin.offset, length), grain)
            spans = [source.read_range(facts, origin.offset, length, unit) for source in sources]
            for span in spans[1:]:
                spans[0] = joined(spans[0], span, unit)
            own.write_range(facts, to, length, unit, spans[0], is_sure)
        if is_sure and ends_string:
            own.note_zero(to, add(add(to.offset, length), -1))
        if state.world.has_shadows and not was_ready:
            own.ready = own.ready.removing(facts, to.offset, length)
            if is_sure and is_exact:
                own.ready = _with_copied(own.ready, to.offset, sources[0].ready, origin.offset, length)
    if was_ready:
        set_ready(state, to, length, True)


def _with_copied(marks: Marks, to: Number, source: Marks, origin: Number, length: Number) -> Marks:
    if isinstance(to, int) and isinstance(origin, int) and isinstance(length, int) and to + length < 1 << 16:
        return Marks(marks.mask | (source.mask >> origin & ((1 << length) - 1)) << to, marks.prefix)
    return marks


def _copy_cells(
    state: State, own: Object, to: Pointer, source: Object, origin: Pointer, length: Number, is_sure: bool
) -> bool:
    """Moves each value whole, if there are few and their places are known."""
    start = origin.offset
    if not (isinstance(start, int) and isinstance(length, int) and length <= _LONGEST_IN_CELLS):
        return False
    contents, grain = source.contents, origin.targets[0].grain
    is_text = isinstance(contents.background, bytes) and grain == 1
    unit = grain if grain > 1 or is_text else min(common_unit(start, length), 4)
    at = start
    while at < start + length:
        cell = contents.cells.get(at)
        size = cell[0] if cell else next((n for n in range(1, unit) if at + n in contents.cells), unit)
        size = min(size, start + length - at, LARGEST_CELL)
        own.write(state.facts, to, add(to.offset, at - start), size, source.read(state.facts, at, size), is_sure)
        state.facts.shared.meter.charge(prices.COPIED_CELL)
        at += size
    return True
