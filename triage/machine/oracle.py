"""What a step asks of whoever drives the run. Searching, summarising, proving and replaying share all steps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, NoReturn

from frontends.program import Check, Source
from triage.machine.backings import Arbitrary, Backing
from triage.machine.names import Name
from triage.smt import constructors
from triage.smt.terms import Term, Value, symbol

if TYPE_CHECKING:
    from triage.machine.state import State

# What `locate` answers when a pointer leads to no object that we know.
STRAY = -1
"""Far from its object, or never initialised."""
OPAQUE = -2
"""It came from code that we cannot see."""
ABSOLUTE = -3
"""A number, such as the address of a device."""

Trace = list[int | None]
"""The answers given so far, in order. They fix the way that a run took."""


class Fault(NamedTuple):
    check: Check | None
    """None in a driver, where there is no call to blame."""
    bit: int


class Ended(Exception):
    """The run is over."""


class Paused(Exception):
    """The run has reached `Oracle.pause_at`, and can go on."""


def symbolic_array(name: Name, grain: int) -> Backing:
    return Arbitrary(grain, partial(constructors.element, 8 * grain, name))


class Oracle(ABC):
    """A step asks all its questions before it changes the state, so that it can be run again after an exception.

    Masks say which targets can be reached, as in `Step.reach`.
    """

    runs_compiled = False
    """Whether concrete stretches may skip their questions, and only add the answers to `trace`."""
    pause_at: float = float("inf")

    def __init__(self) -> None:
        self.trace: Trace = []
        self.open = -1

    @abstractmethod
    def decide(self, state: State, condition: Value, then: int, otherwise: int, fault: Fault | None = None) -> bool:
        """`fault` is what happens at once if it is false."""

    @abstractmethod
    def pin(self, state: State, value: Value, onward: int) -> int | None:
        """The value, if this run knows it."""

    @abstractmethod
    def locate(self, state: State, pointer: Value, excluded: Sequence[int]) -> int:
        """The number of an object that `pointer` may lead to, or why there is none."""

    @abstractmethod
    def observe(self, state: State, condition: Value, fault: Fault) -> None:
        """A check that the run survives."""

    @abstractmethod
    def fail(self, state: State, fault: Fault, guess: str = "") -> None:
        """`guess` names what makes the failure merely possible."""

    @abstractmethod
    def doubt(self, state: State, goals: int, reason: str, is_bound: bool = False) -> None:
        """These targets may fail in a way that is not followed."""

    @abstractmethod
    def name(self, state: State, source: Source) -> Name:
        """For the next arbitrary value or array."""

    def value(self, name: Name, width: int) -> Value:
        return symbol(name, width)

    def array(self, name: Name, grain: int, size: Value) -> Backing:
        return symbolic_array(name, grain)

    def count(self, state: State, counter: Term, onward: int) -> int:
        """A counter of allocations, which a run from the entry always knows."""
        value = self.pin(state, state.read(counter), onward)
        assert value is not None
        return value

    def aligned(self, state: State, offset: Value, size: int) -> Value:
        """An equal term, which may show better that an access of `size` bytes is aligned."""
        return offset

    def spoil(self) -> None:  # noqa: B027
        """What happens next depends on more than the trace says."""

    def require(self, state: State, condition: Value, onward: int, fault: Fault) -> None:
        if not self.decide(state, condition, onward, fault.bit, fault):
            self.crash(state, fault)

    def crash(self, state: State, fault: Fault) -> NoReturn:
        self.fail(state, fault)
        raise Ended

    def abandon(self, state: State, reach: int, reason: str, is_bound: bool = False) -> NoReturn:
        self.doubt(state, state.context.goals(reach), reason, is_bound)
        raise Ended
