"""What was last read or written through each pointer. It holds until a write may have reached it.

In a cube, the term `pointee`, with (variable, offset, sites, whether shadow), is what lies that far from where the
variable points.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from triage.analysis.points_to import SiteSet
from triage.engine.tuning import TUNING
from triage.smt import intervals
from triage.smt.conditions import within
from triage.smt.linear import split_constant, subtract
from triage.smt.substitution import replace
from triage.smt.terms import Term, Value, make

_KNOBS = TUNING.invariants


class Spot(NamedTuple):
    address: Value
    width: int
    is_shadow: bool


Pointees = dict[Spot, tuple[Value, SiteSet]]
"""The value, and the sites that the address may lead to. Never changed in place."""


def remembering(known: Pointees, spot: Spot, value: Value, sites: SiteSet) -> Pointees:
    others = [entry for entry in known.items() if entry[0] != spot]
    return dict([*others, (spot, (value, sites))][-_KNOBS.most_pointees :])


def refreshed(known: Pointees, fixed: Mapping[Term, int]) -> Pointees:
    """With the addresses that have become known written as numbers."""
    return {spot._replace(address=replace(spot.address, fixed)): entry for spot, entry in known.items()}


def surviving(known: Pointees, sites: SiteSet) -> Pointees:
    return {spot: entry for spot, entry in known.items() if not entry[1] & sites}


def surviving_store(
    known: Pointees, sites: SiteSet, address: Value, size: int, is_shadow: bool, holds: Callable[[Value], bool]
) -> Pointees:
    def is_apart(spot: Spot) -> bool:
        if isinstance(address, int) and isinstance(spot.address, int):
            return not -size < address - spot.address < spot.width >> 3
        width = next(each.width for each in (address, spot.address) if isinstance(each, Term))
        overlapping = intervals.wrapped(1 - size, (spot.width >> 3) - 1, width)
        return holds(within(subtract(width, address, spot.address), intervals.complement(overlapping, width)))

    return {
        spot: entry
        for spot, entry in known.items()
        if spot.is_shadow != is_shadow or not entry[1] & sites or is_apart(spot)
    }


def named_by(known: Pointees, variables: Iterable[tuple[Term, Value]]) -> Iterator[Term]:
    """The `pointee` terms for what is known, given the variables' values."""
    by_base: dict[Value, list[tuple[int, Spot]]] = {}
    for spot in known:
        base, constant = split_constant(spot.address)
        by_base.setdefault(base, []).append((constant, spot))
    for variable, value in variables:
        base, start = split_constant(value)
        for constant, spot in by_base.get(base, ()):
            # At a known address there are cells already, so only what the variable points at is worth a second name.
            if (offset := (constant - start) % (1 << variable.width)) < (_KNOBS.furthest_field if base else 1):
                yield make("pointee", spot.width, (), (variable, offset, known[spot][1], spot.is_shadow))
