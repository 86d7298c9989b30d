"""Instructions and operands as they were read."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from frontends.llvm.ir.types import VOID, Type

Value: TypeAlias = "str | int | bytes | tuple[Operand, ...] | Statement | None"
"""`%local` or `@global`; the bits of a number; an array's bytes; an aggregate; a constant expression; or undefined."""


class Operand(NamedTuple):
    type: Type
    value: Value


class Passing(NamedTuple):
    """How one argument is passed."""

    is_defined: bool = True
    """False for a struct in a register, whose padding may be uninitialised."""
    copied: Type | None = None
    """What a `byval` pointer points to."""
    returned: Type | None = None
    """What an `sret` pointer points to."""
    is_reference: bool = False
    """Whether it must lead to an object, as a C++ reference and `this` must."""


@dataclass(slots=True, eq=False)
class Statement:
    """An LLVM instruction. A call's first operand is its callee."""

    opcode: str
    type: Type = VOID
    operands: tuple[Operand, ...] = ()
    detail: str = ""
    """A predicate, or a flag such as `nsw` or `volatile`."""
    labels: tuple[str, ...] = ()
    """Successors, or where a phi's operands come from."""
    element: Type = VOID
    """What is allocated or indexed."""
    numbers: tuple[int, ...] = ()
    """Constant indices, or how many of a variadic call's arguments are fixed."""
    passing: tuple[Passing, ...] = ()
    result: str = ""
    debug: str = ""
    """The metadata node of its location."""


@dataclass(slots=True)
class Signature:
    result: Type
    parameters: list[Operand]
    passing: list[Passing]
    is_variadic: bool


@dataclass(slots=True)
class Body:
    blocks: dict[str, list[Statement]]
    """By label, the entry first."""
    declarations: dict[str, str] = field(default_factory=dict)
    """The metadata node of the source variable at each pointer."""
    joined: dict[str, str] = field(default_factory=dict)
    """For each block that became the end of another, that other's label."""


class Definition(NamedTuple):
    """A global variable."""

    type: Type
    value: Value
    is_constant: bool


def unescape(text: str) -> bytes:
    """The bytes of an LLVM string, given without its quotes."""
    return re.sub(
        rb"\\([0-9A-Fa-f]{2}|\\)",
        lambda match: b"\\" if match[1] == b"\\" else bytes([int(match[1], 16)]),
        text.encode(errors="surrogateescape"),
    )


def plain_name(token: str) -> str:
    """`@name` or `%"name"` without its marks."""
    return unescape(token[2:-1]).decode(errors="replace").lstrip("\1") if token[1] == '"' else token[1:]
