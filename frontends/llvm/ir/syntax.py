"""Instructions and operands as they were read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from frontends.llvm.ir.types import VOID, Type

NAME = r'(?:"[^"]*"|[-\w.$]+)'
"""A pattern for what follows `@` or `%`."""
GLOBAL = re.compile(rf"@{NAME}")
DEBUG_NODE = re.compile(r"!dbg (!\d+)")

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

    @property
    def callee(self) -> str:
        """`@name` or `%pointer`. Empty unless it is a call of one."""
        return name_of(self.operands[0].value) if self.opcode == "call" else ""

    @property
    def selects_field(self) -> bool:
        """Whether it is a `getelementptr` that goes into a struct."""
        return self.element.kind == "struct" and len(self.operands) > 2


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

    def statements(self) -> Iterator[Statement]:
        return (each for block in self.blocks.values() for each in block)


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


def name_of(value: Value) -> str:
    return value if isinstance(value, str) else ""


def addressed_type(address: Statement) -> Type:
    """What the result of a `getelementptr` points to."""
    type = address.element
    for _, index in address.operands[2:]:
        type = type.member(index if isinstance(index, int) else 0)[0]
    return type


def mentioned_symbols(value: Value) -> Iterator[str]:
    """The globals and functions in a constant."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, (tuple, Statement)):
        for operand in value if isinstance(value, tuple) else value.operands:
            yield from mentioned_symbols(operand.value)
