"""One question about leaks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from frontends.program import Check, Location

Window = Literal["statement", "function", "run", "end", "exit"]


@dataclass(frozen=True, eq=False)
class Watch:
    """`check` fails if a block from `origins` is lost during the `statement`, during a call of its `function` that
    passes the statement, or at any time in a `run`. With `end`, it is refuted only if every run frees the block.
    With `exit`, only if no such call ends the run while nothing but locals hold the block."""

    check: Check
    window: Window
    origins: frozenset[Location] | None
    makers: frozenset[Location] | None = None
    """Both as in `Sweep`."""
    landmarks: frozenset[Location] = frozenset()
    """Those of the statement."""
    goes_on: Callable[[Location], bool] = lambda location: False
    """For a jump: whether a landmark just ends a scope that the jump leaves."""
