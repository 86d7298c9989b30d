"""The transfer functions of copies and fills."""

from triage.engine.absint.abstract_bytes import LARGEST_CELL
from triage.engine.absint.abstract_state import AbstractState
from triage.engine.absint.abstract_values import Pointer, Value, ValueSet, top
from triage.engine.absint.integer_transfer import viewed
from triage.engine.absint.linear_forms import Number, add, same, subtract
from triage.engine.absint.memory_transfer import is_initialised, is_one_object, objects_at, offset_of, set_initialised
from triage.engine.absint.objects import AbstractObject, common_unit
from triage.engine.tuning import TUNING
from triage.work import prices

_INT_SIZE = 4
"""Taken for the size of the values in bytes of which nothing else tells it."""


def _placed(state: AbstractState, pointer: Pointer) -> Pointer:
    return Pointer(pointer.pointees, pointer.base, offset_of(state, pointer), pointer.size)


def _is_whole(pointer: Pointer, length: Number) -> bool:
    return same(pointer.offset, 0) and same(pointer.size, length)


def fill(state: AbstractState, to: Pointer, length: Number, byte: Value | None) -> None:
    """With no `byte`, each gets any value. The length is not 0."""
    numeric, to = state.numeric, _placed(state, to)
    given = None if byte is None or isinstance(byte, Pointer) else numeric.settled(viewed(numeric, byte, 8, False))
    known = given if isinstance(given, int) else None
    found = objects_at(state, to)
    for block, each in found:
        own, is_strong = state.changing(block, each), is_one_object(found)
        unit = common_unit(to.offset, length)
        if is_strong and _is_whole(to, length):
            own.reset(known)
        elif known is None:
            own.write_range(numeric, to, length, unit, top(unit), is_strong)
        elif isinstance(to.offset, int) and isinstance(length, int) and length <= TUNING.absint.longest_in_cells:
            unit = min(unit, block.grain) if block.grain > 1 else unit
            value = int.from_bytes(bytes([known]) * unit, "little", signed=True)
            for at in range(to.offset, to.offset + length, unit):
                own.write(numeric, to, at, unit, value, is_strong)
            numeric.context.meter.charge(prices.FILLED_CELLS, 3 * length // unit)
        else:
            value = int.from_bytes(bytes([known]) * unit, "little", signed=unit > 1)
            own.write_range(numeric, to, length, unit, ValueSet(value, value, 0), is_strong)
        if is_strong and known == 0:
            own.note_zero(to, add(add(to.offset, length), -1))
    if state.world.has_shadows:
        set_initialised(state, to, length, True)


def copy(state: AbstractState, to: Pointer, origin: Value, length: Number) -> None:
    """The length is not 0."""
    to = _placed(state, to)
    if not isinstance(origin, Pointer):
        fill(state, to, length, None)
        set_initialised(state, to, length, False)
        return
    numeric, origin = state.numeric, _placed(state, origin)
    # Writing to an object in place must not change what is being read from it.
    sources = [each.copy(each.contents.copy()) for _, each in objects_at(state, origin)]
    was_initialised = state.world.has_shadows and is_initialised(state, origin, length)
    last = add(add(origin.offset, length), -1)
    zeros = (source.zeros(numeric, origin) for source in sources)
    ends_string = all(any(numeric.bounds(subtract(zero, last)) == (0, 0) for zero in each) for each in zeros)
    found, is_exact = objects_at(state, to), len(sources) == 1 and not sources[0].is_many
    for block, each in found:
        own, is_strong = state.changing(block, each), is_one_object(found)
        if is_strong and is_exact and _is_whole(to, length) and _is_whole(origin, length):
            source = sources[0]
            own.contents, own.written, own.end, own.recent = source.contents, source.written, source.end, source.recent
            own.is_sealed = source.is_sealed
        elif not (is_exact and _copy_cells(state, own, to, sources[0], origin, length, is_strong)):
            grain = max(each.grain for each in (block, *origin.pointees))
            unit = min(common_unit(to.offset, origin.offset, length), grain)
            value_sets = [source.read_range(numeric, origin.offset, length, unit) for source in sources]
            for value_set in value_sets[1:]:
                value_sets[0] = value_sets[0].join(value_set, unit)
            own.write_range(numeric, to, length, unit, value_sets[0], is_strong)
        if is_strong and ends_string:
            own.note_zero(to, add(add(to.offset, length), -1))
        if state.world.has_shadows and not was_initialised:
            own.initialised = own.initialised.removing(numeric, to.offset, length)
            if is_strong and is_exact:
                own.initialised = own.initialised.with_copied(to.offset, sources[0].initialised, origin.offset, length)
    if was_initialised:
        set_initialised(state, to, length, True)


def _copy_cells(
    state: AbstractState,
    own: AbstractObject,
    to: Pointer,
    source: AbstractObject,
    origin: Pointer,
    length: Number,
    is_strong: bool,
) -> bool:
    """Moves each value whole, if there are few and their places are known."""
    start = origin.offset
    if not (isinstance(start, int) and isinstance(length, int) and length <= TUNING.absint.longest_in_cells):
        return False
    contents, grain = source.contents, origin.pointees[0].grain
    is_text = isinstance(contents.background, bytes) and grain == 1
    unit = grain if grain > 1 or is_text else min(common_unit(start, length), _INT_SIZE)
    at = start
    while at < start + length:
        cell = contents.cells.get(at)
        size = cell[0] if cell else next((n for n in range(1, unit) if at + n in contents.cells), unit)
        size = min(size, start + length - at, LARGEST_CELL)
        own.write(state.numeric, to, add(to.offset, at - start), size, source.read(state.numeric, at, size), is_strong)
        state.numeric.context.meter.charge(prices.COPIED_CELL)
        at += size
    return True
