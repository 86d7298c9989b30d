"""The stretches of source that run as a whole, as Clang maps them for coverage. Some have left no code."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from frontends.llvm.build import Build
from frontends.llvm.compiling import clang
from frontends.llvm.compiling.sources import SourceFile, source_files
from frontends.llvm.ir.module import Module
from frontends.llvm.ir.syntax import plain_name

_MAPPING = (
    "-Xclang",
    "-fprofile-instrument=clang",
    "-Xclang",
    "-fcoverage-mapping",
    "-Xclang",
    "-dump-coverage-mapping",
)
_DUMP = re.compile(r"^(?:.*[:;])?(.+):\n((?:  (?:\w+,)?File \d+, .*\n)+)", re.MULTILINE)
_ROW = re.compile(r"^  (?:(Skipped|Branch),)?File 0, (\d+):(\d+) -> (\d+):(\d+) = (.*)$", re.MULTILINE)
_COUNTER = re.compile(r"@llvm\.instrprof\.increment(?:\.step)?\(.*?, i32 \d+, i32 (\d+)")

_Count = frozenset[tuple[str, int]]
"""How often something runs, as a sum of counters with their factors."""


class Region(NamedTuple):
    """Positions are a line and a byte column. `end` is one past the end."""

    start: tuple[int, int]
    end: tuple[int, int]
    is_body: bool = False
    is_dropped: bool = False
    """The compiler saw that it never runs."""
    is_after_jump: bool = False
    """It follows a jump, or a call that never returns."""
    is_skipped: bool = False
    """The preprocessor left it out."""


def source_regions(build: Build) -> dict[str, list[Region]]:
    """By absolute file name, in order, outer ones first. IR files, and those that do not compile, have none."""
    sources = [source for source in source_files(build) if source.needs_preprocessor]
    build = replace(build, store=None)  # The cache keeps standard output, but no other.
    found: dict[str, dict[Region, bool]] = defaultdict(dict)
    with build.processes.threads() as pool:
        for regions in pool.map(lambda source: list(_regions(source, build)), sources):
            for file, region in regions:
                # A header's function may be compiled several times, with other macros.
                key = region._replace(is_dropped=False)
                found[file][key] = region.is_dropped and found[file].get(key, True)
    return {
        file: sorted((each._replace(is_dropped=dropped) for each, dropped in regions.items()), key=_outer_first)
        for file, regions in found.items()
    }


def _outer_first(region: Region) -> tuple[int, ...]:
    return *region.start, -region.end[0], -region.end[1], not region.is_body


def _regions(source: SourceFile, build: Build) -> Iterator[tuple[str, Region]]:
    try:
        # The dump goes to standard output, and would be cut up by the module.
        with tempfile.TemporaryDirectory(prefix="triage-") as folder:
            output = Path(folder, "module.ll")
            dumps = dict(_DUMP.findall(clang.compile_source(source, (*_MAPPING, "-o", str(output)), build).text))
            module = Module(output.read_text("utf-8", "surrogateescape"), source.name, is_from_source=True)
    except clang.CompileError:
        return
    for token, symbol in module.symbols.items():
        file = symbol.location.file if symbol.text else ""
        counters = {f"#{number}" for number in _COUNTER.findall(symbol.text)}
        if file and counters:
            yield from ((file, region) for region in _read_dump(dumps.get(plain_name(token), ""), counters))


def _read_dump(dump: str, counters: set[str]) -> Iterator[Region]:
    """`counters` are those that the compiled function raises. The others belong to dropped code, and stay 0."""
    counts: dict[Region, str] = {}
    zeros = {_Count()}
    for kind, line, column, end_line, end_column, count in _ROW.findall(dump):
        region = Region((int(line), int(column)), (int(end_line), int(end_column)))
        if kind != "Branch":
            counts[region._replace(is_body=not counts, is_skipped=bool(kind))] = count
        elif count.endswith(", 0") and region in counts and region.start < region.end:
            # A constant condition is true as often as it is tested, so its `else` never runs.
            zeros.add(_sum(f"{counts[region]} - ({count.removesuffix(', 0')})", counters))
    for region, count in counts.items():
        if region.start < region.end:
            is_dropped = not region.is_skipped and _sum(count, counters) in zeros
            yield region._replace(is_dropped=is_dropped, is_after_jump=is_dropped and count == "0")


def _sum(expression: str, counters: set[str]) -> _Count:
    factors: dict[str, int] = defaultdict(int)
    outer, sign = [1], 1
    for token in re.findall(r"#\d+|[-+()]", expression):
        if token == "(":
            outer.append(sign)
        elif token == ")":
            outer.pop()
        elif token in "+-":
            sign = outer[-1] if token == "+" else -outer[-1]
        elif token in counters:
            factors[token] += sign
    return frozenset(pair for pair in factors.items() if pair[1])
