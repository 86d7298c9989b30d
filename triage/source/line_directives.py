"""`#line` directives. The compiler follows them, and so do most analyzers, but not all."""

import os
import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from triage.source.source_file import SourceFile

_DIRECTIVE = re.compile(r'\s*#\s*(?:line\s+)?([1-9]\d{0,5})(?:\s+"([^"\\]*)"[ \d]*)?\s*(?:/[/*].*)?')
_AMBIGUOUS = "the file's `#line` directives leave it open which line the alarm means"


class Renumbered(NamedTuple):
    file: str
    source: SourceFile
    """With each line where the compiler believes it to be."""
    line: int


def follow_directives(file: str, source: SourceFile, line: int, is_followed: bool | None) -> Renumbered | str:
    """Where the compiler places the line that an analyzer names, or a clause that says why we cannot tell."""
    places = _places(file, source)
    readings = {(file, line)} & places.counts.keys() if is_followed is not False else set()
    if not is_followed and line in places.by_line and source.raw_line(line).strip():
        readings.add(places.by_line[line])
    if len(readings) != 1 or places.counts[place := readings.pop()] != 1:
        return _AMBIGUOUS
    return Renumbered(place[0], _view(file, source, place[0]), place[1])


class _Places(NamedTuple):
    by_line: dict[int, tuple[str, int]]
    counts: Counter[tuple[str, int]]


@lru_cache(maxsize=16)
def _places(file: str, source: SourceFile) -> _Places:
    """Ends at the first directive that may not be in force, or that we cannot read."""
    directives = dict(source.directives)
    by_line, current, shift, depth = {}, file, 0, 0
    for line in range(1, source.line_count + 1):
        name = directives.get(line, "")
        depth += name.startswith("if") - (name == "endif")
        if name != "line" and not name.isdigit():
            by_line[line] = current, line + shift
            continue
        match = _DIRECTIVE.fullmatch(source.line(line))
        if match is None or depth:
            break
        if match[2]:
            current = file if os.path.basename(match[2]) == os.path.basename(file) else os.path.realpath(match[2])
        shift = int(match[1]) - line - 1
    return _Places(by_line, Counter(place for line, place in by_line.items() if source.raw_line(line).strip()))


@lru_cache(maxsize=16)
def _view(file: str, source: SourceFile, named: str) -> SourceFile:
    places = _places(file, source).by_line.items()
    lines = {at: text for line, (where, at) in places if where == named and (text := source.raw_line(line)).strip()}
    view = SourceFile("\n".join(lines.get(line, "") for line in range(1, max(lines) + 1)).encode("latin-1"))
    view.data, view.is_renumbered = source.data, True
    return view
