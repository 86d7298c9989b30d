"""What can be told from the text of a C file, with no compiler: its directives, and the names that it uses."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from frontends.llvm.command_line.languages import HEADER_SUFFIXES

Tokens = tuple[str, ...]

_LARGEST_TEXT = 1 << 26  # Bounds the memory that a wrong path can take.
_LITERAL = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
_COMMENT_OR_LITERAL = re.compile(rf"/\*.*?(?:\*/|\Z)|//(?:\\\n|[^\n])*|{_LITERAL}", re.DOTALL)
_NOT_WORDS = re.compile(rf"/\*.*?(?:\*/|\Z)|//[^\n]*|{_LITERAL}", re.DOTALL)
_DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(\w*)((?:\\\n|.)*)", re.MULTILINE)
_DEFINITION = re.compile(r"\s*(\w+)(?:\(([^)]*)\))?(.*)", re.DOTALL)
_TOKEN = re.compile(rf"{_LITERAL}|\w+|&&|\|\||<<|>>|[<>=!]=|##|[^\s\\]")


_WORD = re.compile(r"[A-Za-z_$][\w$]*")
_MACRO = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)((?:\\\r?\n|.)*)", re.MULTILINE)
_FUNCTION = re.compile(r"\b(\w+)\s*\([^;{}#]*\)\s*\{")


class Definition(NamedTuple):
    name: str
    parameters: Tokens | None
    body: Tokens


def tokens_of(text: str) -> Tokens:
    return tuple(_TOKEN.findall(text))


def definition_of(text: str) -> Definition | None:
    """`text` follows `#define`."""
    match = _DEFINITION.match(text)
    if not match:
        return None
    return Definition(match[1], None if match[2] is None else tuple(re.findall(r"\w+", match[2])), tokens_of(match[3]))


class Text:
    """Each part is worked out only if it is needed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.raw = ""
        with suppress(OSError, ValueError):
            if path.is_file():
                with path.open(encoding="latin-1") as file:
                    self.raw = file.read(_LARGEST_TEXT)

    @cached_property
    def words(self) -> str:
        """Without comments and literals."""
        return _NOT_WORDS.sub(" ", self.raw)

    @cached_property
    def code(self) -> str:
        """Without comments, and with each line in its place."""
        return _COMMENT_OR_LITERAL.sub(lambda m: " " + "\\\n" * m[0].count("\n") if m[0][0] == "/" else m[0], self.raw)

    @cached_property
    def statements(self) -> str:
        """`code` without its directives."""
        return _DIRECTIVE.sub(lambda match: "\n" * match[0].count("\n"), self.code)

    @cached_property
    def _directives(self) -> list[tuple[str, str]]:
        # A comment over several lines may stand before a directive.
        return _DIRECTIVE.findall(self.code.replace("\\\n", ""))

    @cached_property
    def definitions(self) -> list[Definition]:
        return list(filter(None, (definition_of(rest) for name, rest in self._directives if name == "define")))

    @cached_property
    def conditions(self) -> list[Tokens]:
        """Each with those that it is nested in, so that one in another platform's part counts for nothing."""
        found: list[Tokens] = []
        # For each open group: what held on the way to this branch, and the branch's own condition.
        groups: list[tuple[Tokens, Tokens]] = []
        for name, rest in self._directives:
            if name == "endif":
                del groups[-1:]
            elif name in ("if", "ifdef", "ifndef") or (groups and name in ("elif", "elifdef", "elifndef", "else")):
                test = ("!", "defined") if name.endswith("ndef") else ("defined",) if name.endswith("def") else ()
                own = ("(", *test, *(("1",) if name == "else" else tokens_of(rest)), ")")
                if name.startswith("if"):
                    groups.append(((*groups[-1][0], *groups[-1][1], "&&") if groups else (), own))
                else:
                    groups[-1] = (*groups[-1][0], "!", *groups[-1][1], "&&"), own
                found += [(*groups[-1][0], *own)] if name != "else" else []
        return found


class Texts(dict[Path, Text]):
    def __missing__(self, path: Path) -> Text:
        self[path] = Text(path)
        return self[path]


def names_used(path: Path, included: Iterable[Path]) -> frozenset[str]:
    """The words of a file, and those of the macros and inline functions that they lead to in its headers."""
    words = set(_WORD.findall(Text(path).words))
    expansions: dict[str, str] = {}
    for header in included:
        code = Text(header).words
        if header.suffix not in HEADER_SUFFIXES:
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
        name for path in paths for head in pattern.findall(Text(path).words) for name in re.findall(r"(\w+)\s*\(", head)
    }


def declared_functions(paths: Iterable[Path]) -> set[str]:
    """A superset: every word that stands before a parenthesis, or before a macro that does."""
    pattern = re.compile(r"\b(\w+)\)?(?=(?:\s+[A-Z_]+)?\s*\()")
    return {name for path in paths for name in pattern.findall(Text(path).words)}
