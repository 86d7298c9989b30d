"""What can be told, from its text alone, about code that we do not compile."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

_LARGEST_TEXT = 1 << 26
_COMMENT_OR_STRING = re.compile(r'/\*.*?(?:\*/|\Z)|//[^\n]*|"(?:\\.|[^"\\\n])*"|\'(?:\\.|[^\'\\\n])*\'', re.DOTALL)
_WORD = re.compile(r"[A-Za-z_$][\w$]*")
_MACRO = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)((?:\\\r?\n|.)*)", re.MULTILINE)
_FUNCTION = re.compile(r"\b(\w+)\s*\([^;{}#]*\)\s*\{")


class Skipped(NamedTuple):
    """A file that is left out of the program."""

    path: str
    cause: str
    names: frozenset[str]
    """All that it may define or use."""
    language: str
    """Empty for one that we do not read, such as assembly."""

    @property
    def is_cxx(self) -> bool:
        return self.language.startswith("c++")

    @property
    def has_main(self) -> bool:
        return bool(self.language) and "main" in self.names

    @property
    def may_run_first(self) -> bool:
        """Whether it may hold constructors or start-up code."""
        return self.is_cxx or "constructor" in self.names or (not self.language and "main" in self.names)

    @property
    def label(self) -> str:
        return f"{Path(self.path).name}, which could not be compiled"


def code_of(path: Path) -> str:
    """A file's text without comments and literals; empty if it cannot be read."""
    try:
        if not path.is_file():
            return ""
        with path.open(encoding="latin-1") as file:
            return _COMMENT_OR_STRING.sub(" ", file.read(_LARGEST_TEXT))
    except (OSError, ValueError):
        return ""


def names_used(path: Path, included: Iterable[Path]) -> frozenset[str]:
    """The words of a file, and those of the macros and inline functions that they lead to in its headers."""
    words = set(_WORD.findall(code_of(path)))
    expansions: dict[str, str] = {}
    for header in included:
        code = code_of(header)
        if header.suffix not in (".h", ".hpp", ".hh", ".hxx"):
            words.update(_WORD.findall(code))
        bodies = [(match[1], _braced(code, match.end())) for match in _FUNCTION.finditer(code)]
        for name, text in _MACRO.findall(code) + bodies:
            expansions[name] = f"{expansions.get(name, '')} {text}"
    while used := words & expansions.keys():
        for name in used:
            words.update(_WORD.findall(expansions.pop(name)))
    return frozenset(words)


def _braced(code: str, start: int) -> str:
    depth = 1
    for brace in re.compile(r"[{}]").finditer(code, start):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            return code[start : brace.start()]
    return code[start:]


def inline_functions(paths: Iterable[Path]) -> set[str]:
    pattern = re.compile(r"\b(?:__)?inline(?:__)?\b([^;{}]*)\{")
    return {
        name for path in paths for head in pattern.findall(code_of(path)) for name in re.findall(r"(\w+)\s*\(", head)
    }


def declared_functions(paths: Iterable[Path]) -> set[str]:
    """A superset: every word that stands before a parenthesis, or before a macro that does."""
    pattern = re.compile(r"\b(\w+)\)?(?=(?:\s+[A-Z_]+)?\s*\()")
    return {name for path in paths for name in pattern.findall(code_of(path))}
