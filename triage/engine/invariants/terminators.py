"""Where an object holds a zero byte, which is what bounds a loop over a string.

In a cube, the term `terminator`, with an object's number, is the address of such a byte: one that a walk has read or
written, at an address that may be symbolic, so only the levels with relations can use it. An array's last cell, known
by its range alone, is in `region_state.py`; `absint/string_ends.py` bounds linear forms, and has no terms or paths.
"""

from collections.abc import Iterator

from triage.engine.invariants.pointees import Pointees, Spot
from triage.engine.invariants.value_sets import values_of
from triage.machine.address_space import AddressSpace
from triage.smt.conditions import either, equal, within
from triage.smt.intervals import ZERO
from triage.smt.linear import combine
from triage.smt.path_condition import Path
from triage.smt.terms import Term, Value, make


def _zeros(known: Pointees, path: Path) -> Iterator[Value]:
    """Their addresses, the oldest first."""
    for spot, (value, _) in known.items():
        if spot.width == 8 and not spot.is_shadow and _is_zero(path, value):
            yield spot.address


def _is_zero(path: Path, byte: Value) -> bool:
    """The program may have tested it either way round."""
    return path.decide_quickly(within(byte, ZERO)) is True or path.decide_quickly(within(byte, ((1, 255),))) is False


def terminators(known: Pointees, path: Path, space: AddressSpace) -> dict[Term, Value]:
    """The latest for each object."""
    found = {}
    for address in _zeros(known, path):
        values = values_of(path, address)
        number = space.number_at(values[0][0])
        if number and number == space.number_at(values[-1][1]):
            found[make("terminator", space.width, (), number)] = address
    return found


def is_at_end(known: Pointees, path: Path, space: AddressSpace, address: Value) -> Value:
    """Whether a terminator lies there. Memory itself knows of none."""
    result: Value = 0
    for end in terminators(known, path, space).values():
        test = equal(space.width, address, end)
        if path.decide_quickly(test) is not False:
            result = either(result, test)
    return result


def copied_end(known: Pointees, path: Path, width: int, to: Value, origin: Value, size: Value) -> Spot | None:
    """Where a copy puts a zero, if that is the last byte that it copies."""
    last = combine(width, ((1, origin), (1, size)), -1)
    is_positive = values_of(path, size)[0][0] > 0
    if is_positive and any(address == last for address in _zeros(known, path)):
        return Spot(combine(width, ((1, to), (1, size)), -1), 8, False)
    return None
