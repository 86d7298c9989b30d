"""The preprocessor's view of the user's own files, read from their text."""

from __future__ import annotations

import re
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

Tokens = tuple[str, ...]

_LARGEST_TEXT = 1 << 26
_LITERAL = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
_COMMENT_OR_LITERAL = re.compile(rf"/\*.*?(?:\*/|\Z)|//(?:\\\n|[^\n])*|{_LITERAL}", re.DOTALL)
_DIRECTIVE = re.compile(r"^[ \t]*#[ \t]*(\w*)((?:\\\n|.)*)", re.MULTILINE)
_DEFINITION = re.compile(r"\s*(\w+)(?:\(([^)]*)\))?(.*)", re.DOTALL)
_TOKEN = re.compile(rf"{_LITERAL}|\w+|&&|\|\||<<|>>|[<>=!]=|##|[^\s\\]")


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
        try:
            with path.open(encoding="latin-1") as file:
                self.raw = file.read(_LARGEST_TEXT)
        except (OSError, ValueError):
            self.raw = ""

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
