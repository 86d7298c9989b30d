"""LLVM types, with their sizes on the target."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

_FLOAT_WIDTHS = {"half": 16, "bfloat": 16, "float": 32, "double": 64, "x86_fp80": 80, "fp128": 128, "ppc_fp128": 128}


@dataclass(frozen=True, slots=True, eq=False)
class Type:
    kind: Literal["void", "integer", "pointer", "float", "array", "vector", "struct"]
    width: int
    """Bits in a value."""
    size: int
    """Bytes from one array element to the next."""
    alignment: int
    elements: tuple[Type, ...] = ()
    """A struct's fields, or the one element type of an array or vector."""
    offsets: tuple[int, ...] = ()
    grain: int = 0
    """The size of its scalars if they all have one size, else 1."""

    @property
    def is_scalar(self) -> bool:
        return self.kind in ("integer", "pointer", "float")

    def member(self, index: int) -> tuple[Type, int]:
        """The type and byte offset of a field or element."""
        if self.kind == "struct":
            return self.elements[index], self.offsets[index]
        return self.elements[0], index * self.elements[0].size


VOID = Type("void", 0, 0, 1)


def round_up(size: int, alignment: int) -> int:
    return -(-size // alignment) * alignment


class Layout:
    """Makes types as a `target datalayout` string says."""

    def __init__(self, description: str) -> None:
        self.is_big_endian = description.startswith("E")
        pointer = re.search(r"(?:^|-)p0?:(\d+):(\d+)", description)
        self.pointer_width, pointer_alignment = (int(pointer[1]), int(pointer[2])) if pointer else (64, 64)
        self._alignments = {"i8": 1, "i16": 2, "i32": 4, "i64": 4 if description else 8, "f80": 16}
        for name, bits in re.findall(r"-([if]\d+):(\d+)", description):
            self._alignments[name] = int(bits) // 8
        self.pointer = _scalar("pointer", self.pointer_width, pointer_alignment // 8)
        self._primitives = {"ptr": self.pointer} | dict.fromkeys(("void", "label", "metadata", "token"), VOID)
        for name, width in _FLOAT_WIDTHS.items():
            self._primitives[name] = _scalar("float", width, self._alignments.get(f"f{width}", width // 8))

    def primitive(self, name: str) -> Type | None:
        if name not in self._primitives and name[0] == "i" and name[1:].isdigit():
            listed = sorted(int(key[1:]) for key in self._alignments if key[0] == "i")
            nearest = next((width for width in listed if width >= int(name[1:])), listed[-1])
            self._primitives[name] = _scalar("integer", int(name[1:]), self._alignments[f"i{nearest}"])
        return self._primitives.get(name)

    def integer(self, width: int) -> Type:
        found = self.primitive(f"i{width}")
        assert found is not None
        return found


def _scalar(kind: Literal["integer", "pointer", "float"], width: int, alignment: int) -> Type:
    size = round_up((width + 7) // 8, alignment)
    return Type(kind, width, size, alignment, grain=size if size in (1, 2, 4, 8) else 1)


def array_of(element: Type, count: int) -> Type:
    size = element.size * count
    return Type("array", size * 8, size, element.alignment, (element,), grain=element.grain)


def vector_of(element: Type, count: int) -> Type:
    size = 1 << ((element.width * count + 7) // 8 - 1).bit_length()
    return Type("vector", element.width * count, size, size, (element,), grain=element.grain)


def struct_of(fields: list[Type], packed: bool) -> Type:
    offsets, size, alignment = [], 0, 1
    for field in fields:
        if not packed:
            size, alignment = round_up(size, field.alignment), max(alignment, field.alignment)
        offsets.append(size)
        size += field.size
    size = round_up(size, alignment)
    grains = {field.grain for field in fields if field.size}
    grain = grains.pop() if len(grains) == 1 else 1
    return Type("struct", size * 8, size, alignment, tuple(fields), tuple(offsets), grain)
