"""What arbitrary values and arrays are called inside terms."""

from typing import NamedTuple

from frontends.program import Source
from triage.smt.terms import Term, make

# As in `Term.marks`.
INPUT = 2
"""Read by a real run."""
FRESH = 4
"""Read by the stretch of code being summarised."""
ANY = 8
"""Universal: the condition is meant for each of its values."""


class Name(NamedTuple):
    mark: int
    number: int
    source: Source | None = None
    part: int = 0
    """Tells apart the values that one instruction makes."""
    is_guess: bool = False
    """Whether the real program may be unable to produce it, whatever the source says."""

    @property
    def is_approximate(self) -> bool:
        return self.is_guess or (self.source is not None and self.source.role == "approximation")

    @property
    def approximation(self) -> str:
        subject = self.source.name if self.source else ""
        return f"what {subject} may change beyond its arguments" if self.is_guess else subject


def name_of(leaf: Term) -> Name | None:
    """None for a location."""
    data = leaf.data[0] if leaf.op == "element" else leaf.data
    return data if isinstance(data, Name) else None


def renamed(leaf: Term, name: Name) -> Term:
    return make(leaf.op, leaf.width, leaf.args, (name, leaf.data[1]) if leaf.op == "element" else name)
