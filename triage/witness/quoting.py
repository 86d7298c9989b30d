"""Finds the words of the source for a branch.

A branch only knows its statement, and the compiler may have split or negated the condition. So a part of the statement
is quoted only if it has the shape and the names of what is tested. Otherwise the test itself is spelled out.
"""

import functools
import os
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from frontends import program as ir
from frontends.alarms.c_expressions import COMPARISONS as SOURCE_COMPARISONS
from frontends.alarms.c_expressions import Node
from frontends.errors import InputError
from triage.source.file_names import is_source_name
from triage.source.source_file import SourceFile, Span
from triage.witness.c_notation import COMPARISONS
from triage.witness.spelling import UNNAMED, Speller

_LONGEST_QUOTE = 100
"""In characters, so that a step of a trace fits about one line."""
_LABELS = re.compile(r"(?:\s*(?:case\b[^:]+|default\s*):)+")
_SWITCH = re.compile(r"switch\b")
_OPPOSITES = {"==": "!=", "!=": "==", "<": "<=", "<=": "<"}
_shipped: Mapping[str, SourceFile] | None = None


class Quote(NamedTuple):
    text: str
    """Empty if there are no words for it."""
    is_negated: bool = False
    """Whether `text` is true when the branch's condition is false."""
    is_switch: bool = False
    """If so, `text` is the head of the statement."""


@functools.lru_cache(4096)
def quote_branch(block: ir.Block) -> Quote:
    branch = block.terminator
    assert isinstance(branch, ir.Branch)
    speller = Speller(block)
    test, is_negated = speller.bare(branch.condition), False
    if isinstance(test, ir.Operation) and test.operator == "xor" and test.operands[1] == ir.Constant(1, 1):
        test, is_negated = speller.bare(test.operands[0]), True
    if found := _statement_at(branch.location):
        source, span = found
        start = source.offset(branch.location[1:])
        if _SWITCH.match(source.raw_text, start):
            return Quote(_text(source, start, source.offset(span.last) + 1), is_switch=True)
        atoms = (atom for node in source.expressions(span) for atom in _atoms(node, span, source))
        quotes = {
            Quote(_text(source, atom.start, atom.end), is_same == is_negated)
            for atom in atoms
            if (is_same := _agrees(atom, test, speller)) is not None
        }
        if len(quotes) == 1:
            return quotes.pop()
    text = speller.spell(test).text
    return Quote("" if text.replace("(...)", "").count(UNNAMED) else text, is_negated)


def quote_labels(location: ir.Location) -> str:
    """The `case` labels in front of the statement there, if there are any."""
    if found := _statement_at(location):
        source, span = found
        if labels := _LABELS.match(source.code(span)):
            start = source.offset(span.first)
            return _text(source, start, start + labels.end() - 1)
    return ""


def _statement_at(location: ir.Location) -> tuple[SourceFile, Span] | None:
    source = source_of(location.file)
    spans = source.statements(location.line, location.line) if source and not source.is_renumbered else ()
    span = next((span for span in spans if span.first <= location[1:] <= span.last), None)
    return (source, span) if source and span else None


def use_only(sources: Mapping[str, SourceFile]) -> None:
    """From now on, this process quotes these and not the files on its disk."""
    global _shipped
    _shipped = sources


def source_of(file: str) -> SourceFile | None:
    if _shipped is not None:
        return _shipped.get(file)
    if not is_source_name(file) or not os.path.isfile(file):
        return None
    status = os.stat(file)
    return _read(file, status.st_ctime_ns, status.st_size)


@functools.lru_cache(32)
def _read(file: str, *version: int) -> SourceFile | None:
    try:
        return SourceFile.read(file)
    except InputError:
        return None


def on_one_line(source: SourceFile, start: int, end: int) -> str:
    """The text between two offsets."""
    return " ".join(source.raw_text[start:end].encode("latin-1").decode(errors="replace").split())


def _text(source: SourceFile, start: int, end: int) -> str:
    text = on_one_line(source, start, end)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."


def _atoms(root: Node, span: Span, source: SourceFile) -> Iterator[Node]:
    """The parts of an expression that the compiler may branch on."""
    tested = [root] if re.search(r"\b(if|while|for)\b", source.code(span)) else []
    for node in root.walk():
        if node.operator in ("&&", "||", "!", "?"):
            tested += node.operands[: 1 if node.operator == "?" else 2]
        elif node.operator in SOURCE_COMPARISONS:
            tested.append(node)
    return (node.bare for node in tested if node.bare.operator not in ("&&", "||", "!"))


def _agrees(atom: Node, test: ir.Expression, speller: Speller) -> bool | None:
    """True if `atom` is the test, False if it is its opposite, None if it is not seen to be either."""
    symbol = COMPARISONS.get(test.operator) if isinstance(test, ir.Operation) else None
    if not isinstance(test, ir.Operation) or symbol is None:
        return True if atom.operator not in SOURCE_COMPARISONS and _is_operand(atom, test, speller) else None
    left, right = test.operands
    if atom.operator not in SOURCE_COMPARISONS:
        is_zero_test = symbol in ("==", "!=") and right == ir.Constant(0, right.width)
        return symbol == "!=" if is_zero_test and _is_operand(atom, left, speller) else None
    first, second = atom.operands[::-1] if atom.operator[0] == ">" else atom.operands
    written = atom.operator.replace(">", "<")
    if written != symbol and symbol[0] == "<":
        left, right = right, left
    fits = _is_operand(first, left, speller) and _is_operand(second, right, speller)
    return written == symbol if fits and written in (symbol, _OPPOSITES[symbol]) else None


def _is_operand(node: Node, expression: ir.Expression, speller: Speller) -> bool:
    node, expression = node.bare, speller.bare(expression)
    if node.operator == "=" and _is_operand(node.operands[0], expression, speller):
        return True
    if isinstance(expression, ir.Constant):
        if node.operator == "number" and re.fullmatch(r"[1-9]\d*|0", node.text):
            return speller.spell(expression).text == node.text or expression.value >> (expression.width // 2) != 0
        return all(each.operator != "name" or not each.text.islower() for each in node.walk())
    names = speller.spell(expression).names
    words = {each.text for each in node.walk() if each.operator in ("name", ".", "->")}
    if node.operator == "name":
        return names == words
    # A call that the test does not show is a macro, which could stand for anything.
    return bool(names) and names <= words and _callees(node) <= names


def _callees(node: Node) -> set[str]:
    return {node.operands[0].text} if node.operator == "call" else set().union(*map(_callees, node.operands))
