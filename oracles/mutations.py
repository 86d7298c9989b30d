"""The faults that can be seeded in a C file.

They are found by patterns, with no parser. A wrong guess costs little: it does not compile, or no sanitizer shows it.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from oracles.gcov import FileCoverage, Function
from oracles.projects import Place

_NOT_CODE = re.compile(
    r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|^[ \t]*#(?:\\\r?\n|[^\n])*""", re.S | re.M
)
_LVALUE = r"\**[A-Za-z_]\w*(?:(?:->|\.)\w+|\[[^][\n]*\])*"
_OPERAND_START = r"(?:(?<=\()|(?<=&&)|(?<=\|\|)|(?<=;))\s*"
_OPERAND_END = r"(?=\s*(?:\)|&&|\|\||\?|;))"
_STATEMENT_START = r"(?:(?<=[;{}):])|(?<=\belse))\s*"
_RELEASE = re.compile(
    rf"{_STATEMENT_START}(?P<it>(?P<callee>[\w.>-]*(?i:free|delete|destroy|dealloc|release)\w*)\s*"
    rf"\((?:\([\w\s*]+\))?\s*(?P<name>{_LVALUE})\s*\)\s*;)"
)
_ALLOCATOR = r"\w*(?i:alloc|dup)\w*"
_LOOSER = {"<": "<=", ">": ">=", "<=": "<", ">=": ">"}


class Edit(NamedTuple):
    start: int
    end: int
    text: str
    name: str = ""
    """The variable or field that is no longer initialised or freed."""


@dataclass(frozen=True)
class Mutant:
    mutation: str
    file: str
    line: int
    function: Function
    edit: Edit

    def shares_function_with(self, place: Place) -> bool:
        return place.file == self.file and self.function.first <= place.line <= self.function.last

    def apply(self, source: str) -> str:
        """Every line keeps its number, so that findings compare with those of the unchanged project."""
        start, end, text, _ = self.edit
        return source[:start] + text + "\n" * (source.count("\n", start, end) - text.count("\n")) + source[end:]


def find(file: str, source: str, coverage: FileCoverage) -> Iterator[Mutant]:
    code = _NOT_CODE.sub(_blank, source)
    line_starts = [0, *(match.end() for match in re.finditer("\n", code)), len(code)]
    for function in sorted(coverage.functions):
        start, end = line_starts[function.first - 1], line_starts[min(function.last, len(line_starts) - 1)]
        body = _Body(source, code, code.find("{", start, end), end)
        for mutation, edits in MUTATIONS.items() if body.start >= 0 else ():
            for edit in dict.fromkeys(edits(body)):
                line = function.first + code.count("\n", start, edit.start)
                if line in coverage.lines:
                    yield Mutant(mutation, file, line, function, edit)


def _blank(match: re.Match[str]) -> str:
    return re.sub(r"[^\n]", "$" if match[0][0] in "\"'" else " ", match[0])


@dataclass(frozen=True)
class _Body:
    source: str
    code: str
    """The whole file, with comments, literals and directives blanked out."""
    start: int
    end: int

    def matches(self, pattern: str | re.Pattern[str]) -> Iterator[re.Match[str]]:
        return re.compile(pattern).finditer(self.code, self.start, self.end)

    def after_parentheses(self, opening: int) -> int:
        depth = 0
        for index in range(opening, self.end):
            depth += {"(": 1, ")": -1}.get(self.code[index], 0)
            if not depth:
                return index + 1
        return self.end

    def is_pointer(self, lvalue: str) -> bool:
        name = _last_name(lvalue)
        return bool(re.search(rf"\w\s*\*+{name}\b|\w\*+ {name}\b|\b{name}\s*(->|\[|[!=]?=\s*NULL)", self.code))


def _last_name(lvalue: str) -> str:
    return "".join(re.findall(r"[A-Za-z_]\w*", re.sub(r"\[.*?\]", "", lvalue))[-1:])


def _drop_null_test(body: _Body) -> Iterator[Edit]:
    pointer = f"(?P<name>{_LVALUE})"
    for comparison, value in (("==", "0"), ("!=", "1")):
        for test in (rf"{pointer}\s*{comparison}\s*NULL", rf"NULL\s*{comparison}\s*{pointer}"):
            for match in body.matches(f"{_OPERAND_START}(?P<it>{test}){_OPERAND_END}"):
                yield Edit(*match.span("it"), value)
    for pattern, value in (
        (rf"(?P<it>(?:!|\b0\s*==)\s*{pointer}){_OPERAND_END}", "0"),
        (rf"(?:\b(?:if|while)\s*\(|&&)\s*(?P<it>{pointer})(?=\s*(?:\)|&&))", "1"),
    ):
        for match in body.matches(pattern):
            if body.is_pointer(match["name"]):
                yield Edit(*match.span("it"), value)
    for match in body.matches(rf"(?P<before>(?:!|\b(?:0|NULL)\s*==)\s*)?(?P<it>\()\s*{pointer}\s*=(?!=)"):
        end = body.after_parentheses(match.start("it"))
        after = re.compile(r"\s*==\s*(NULL|0)\b").match(body.code, end)
        if (match["before"] or after) and body.is_pointer(match["name"]):
            yield Edit(match.start(), after.end() if after else end, f"({body.source[match.start('it') : end]}, 0)")


def _loosen_bound(body: _Body) -> Iterator[Edit]:
    # Which way is looser depends on whether the test guards the access or the way out, so both are tried.
    for match in body.matches(r"(?<![<>-])(?:[<>]=?)(?![<>=])"):
        yield Edit(*match.span(), _LOOSER[match[0]])
    for match in body.matches(r"[<>]=? *[\w.>-]+(?P<it> *[-+] *1)\b"):
        yield Edit(*match.span("it"), "")
    for call in body.matches(rf"\b{_ALLOCATOR}\s*\("):
        arguments = (call.end(), body.after_parentheses(call.end() - 1))
        spares = list(re.compile(r"\s*\+\s*\d+\b").finditer(body.code, *arguments))
        yield from (Edit(*spare.span(), "") for spare in spares)
        if not spares and "dup" not in call[0].lower():
            yield Edit(arguments[1] - 1, arguments[1] - 1, " - 1")


def _drop_initialization(body: _Body) -> Iterator[Edit]:
    declaration = r"(?<=[;{}(])\s*(?!(?:return|else|static|do)\b)(?:\w+[\s*]+)+(?P<name>\w+)(?:\[\w+\])?"
    for match in body.matches(rf"{declaration}(?P<it>\s*=\s*(?:\{{[^;]*\}}|[^;,()]+))(?=[;,])"):
        yield Edit(*match.span("it"), "", match["name"])
    for match in body.matches(rf"{_STATEMENT_START}(?P<it>(?P<name>{_LVALUE})\s*=(?!=)[^;()]+);"):
        yield Edit(*match.span("it"), "", _last_name(match["name"]))
    for match in body.matches(rf"{_STATEMENT_START}(?P<it>memset\s*\(\s*&?(?P<name>{_LVALUE})\s*,[^;]*);"):
        yield Edit(*match.span("it"), "", _last_name(match["name"]))
    for match in body.matches(rf"(?P<name>{_LVALUE})\s*=[^;=]*?\b(?P<it>calloc\s*\((?P<count>[^,;]+),)"):
        yield Edit(*match.span("it"), f"malloc(({match['count']}) *", _last_name(match["name"]))


def _add_free(body: _Body) -> Iterator[Edit]:
    releases = {}
    for match in body.matches(_RELEASE):
        releases[match["name"]] = match["it"]
        yield Edit(*match.span("it"), f"{{ {match['it']} {match['it']} }}")
    callees = Counter(match["callee"] for match in _RELEASE.finditer(body.code))
    plain = next((name for name, _ in callees.most_common() if name.lower().endswith("free")), "free")
    for match in body.matches(rf"(?P<name>(?!\*){_LVALUE})\s*=\s*(?:\([\w\s*]+\)\s*)?{_ALLOCATOR}\s*\("):
        releases.setdefault(match["name"], f"{plain}({match['name']});")
    for statement in body.matches(r"(?<=[;{}])\s*\n[ \t]*(?!else\b|case\b)(?P<it>[\w*][^\n;]*)"):
        for name, release in releases.items():
            if re.search(rf"(?<![\w.>]){re.escape(name)}(?!\w|\s*=[^=])", statement["it"]):
                yield Edit(statement.start("it"), statement.start("it"), f"{release} ")


def _drop_free(body: _Body) -> Iterator[Edit]:
    for match in body.matches(_RELEASE):
        yield Edit(*match.span("it"), ";", _last_name(match["name"]))


MUTATIONS: dict[str, Callable[[_Body], Iterator[Edit]]] = {
    "drop_null_test": _drop_null_test,
    "loosen_bound": _loosen_bound,
    "drop_initialization": _drop_initialization,
    "add_free": _add_free,
    "drop_free": _drop_free,
}
