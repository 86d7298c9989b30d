"""The programs to measure, and what is known of them."""

import re
from dataclasses import dataclass
from pathlib import Path

from benchmarks import workloads
from benchmarks.instructions import count_instructions

Verdicts = dict[int, str]
"""The line of each assertion -> its verdict."""

_EXPECTED = re.compile(r"// alarm: assertion -> (confirmed|refuted)")


@dataclass(frozen=True)
class Subject:
    name: str
    file: Path
    expected: Verdicts
    unwind: int | None = None
    """Enough iterations for every loop, for a tool that cannot find that out."""
    instructions: int | None = None
    """How many LLVM instructions its only run takes."""


def from_file(file: Path) -> Subject:
    return Subject(file.name, file.resolve(), _expected(file.read_text(encoding="utf-8", errors="replace")))


def generated(family: str, size: int, seed: int, folder: Path) -> Subject:
    text = workloads.program(family, size, seed)
    file = folder.resolve() / f"{family}_{size}.c"
    file.write_text(text, encoding="utf-8")
    unwind = size + 1 if family == "path" else None
    instructions = count_instructions(file) if family == "concrete" else None
    return Subject(f"{family} {size}", file, _expected(text), unwind, instructions)


def _expected(text: str) -> Verdicts:
    return {number: match[1] for number, line in enumerate(text.split("\n"), 1) if (match := _EXPECTED.search(line))}
