"""Coverage as an lcov tracefile."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple


class FileCoverage(NamedTuple):
    lines: Mapping[int, int]
    """How many tests run each line that has code."""
    functions: Mapping[str, tuple[int, int]]
    """Each one's line, and how many tests call it."""


def tracefile(files: Mapping[str, FileCoverage]) -> str:
    """The format has no escapes, so a name with a line break is left out."""
    return "".join(f"{line}\n" for file in sorted(files) if _fits(file) for line in _record(file, files[file]))


def _fits(name: str) -> bool:
    return "\n" not in name and "\r" not in name


def _record(file: str, coverage: FileCoverage) -> Iterator[str]:
    functions = sorted((line, name, hits) for name, (line, hits) in coverage.functions.items() if _fits(name))
    yield from ("TN:", f"SF:{file}")
    yield from (f"FN:{line},{name}" for line, name, _ in functions)
    yield from (f"FNDA:{hits},{name}" for _, name, hits in functions)
    yield from (f"FNF:{len(functions)}", f"FNH:{sum(hits > 0 for _, _, hits in functions)}")
    yield from (f"DA:{line},{hits}" for line, hits in sorted(coverage.lines.items()))
    yield from (f"LF:{len(coverage.lines)}", f"LH:{sum(hits > 0 for hits in coverage.lines.values())}")
    yield "end_of_record"
