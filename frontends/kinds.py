"""The kinds of check, and one table of what the rest of the tool needs to know of each."""

from enum import Flag, StrEnum, auto
from typing import NamedTuple


class Kind(StrEnum):
    """How a check fails. Each has a row in `KINDS`."""

    ASSERTION = "assertion"
    REACHABLE = "reachable"
    DIVISION_BY_ZERO = "division_by_zero"
    SIGNED_OVERFLOW = "signed_overflow"
    UNSIGNED_OVERFLOW = "unsigned_overflow"
    SHIFT = "shift"
    INDEX_BOUND = "index_bound"
    MEM_ACCESS = "mem_access"
    NULL_DEREFERENCE = "null_dereference"
    USE_AFTER_FREE = "use_after_free"
    DOUBLE_FREE = "double_free"
    INITIALIZATION = "initialization"
    MEMORY_LEAK = "memory_leak"
    FLOAT_TO_INT = "float_to_int"


class Trait(Flag):
    ON_REQUEST = auto()
    """A program has such checks only if they are asked for."""
    ARITHMETIC = auto()
    """The fault of an operator, which an alarm may point at."""
    DANGLING = auto()
    """A use of an object that has ended. One such fault may show up as another."""
    TEMPORAL = auto()
    """Depends on what has happened to an object, so that unknown code may cause it from afar."""
    COSTLY = auto()
    """Dear to watch for, so a run that is after another fault leaves it out."""


class KindInfo(NamedTuple):
    fault: str
    """Completes "a run ..."."""
    traits: Trait = Trait(0)
    covers: tuple[Kind, ...] = ()
    """The other kinds of check that an alarm of this kind may mean."""


KINDS = {
    Kind.ASSERTION: KindInfo("fails the assertion"),
    Kind.REACHABLE: KindInfo("reaches this line", Trait.ON_REQUEST),
    Kind.DIVISION_BY_ZERO: KindInfo("divides by zero", Trait.ARITHMETIC),
    Kind.SIGNED_OVERFLOW: KindInfo("overflows a signed integer", Trait.ARITHMETIC),
    Kind.UNSIGNED_OVERFLOW: KindInfo("wraps an unsigned integer around", Trait.ARITHMETIC | Trait.ON_REQUEST),
    Kind.SHIFT: KindInfo("makes an invalid shift", Trait.ARITHMETIC),
    Kind.INDEX_BOUND: KindInfo("indexes an array out of bounds", covers=(Kind.MEM_ACCESS,)),
    Kind.MEM_ACCESS: KindInfo(
        "makes an invalid memory access",
        covers=(Kind.NULL_DEREFERENCE, Kind.USE_AFTER_FREE, Kind.DOUBLE_FREE, Kind.INDEX_BOUND),
    ),
    Kind.NULL_DEREFERENCE: KindInfo("dereferences a null pointer"),
    Kind.USE_AFTER_FREE: KindInfo("uses memory after its lifetime", Trait.DANGLING | Trait.TEMPORAL),
    Kind.DOUBLE_FREE: KindInfo("frees memory twice", Trait.DANGLING | Trait.TEMPORAL),
    Kind.INITIALIZATION: KindInfo("reads an uninitialised value", Trait.TEMPORAL),
    Kind.MEMORY_LEAK: KindInfo("leaks memory", Trait.TEMPORAL | Trait.COSTLY | Trait.ON_REQUEST),
    Kind.FLOAT_TO_INT: KindInfo("converts a float that does not fit the integer type"),
}


def kinds_with(trait: Trait) -> frozenset[Kind]:
    return frozenset(kind for kind, info in KINDS.items() if trait in info.traits)
