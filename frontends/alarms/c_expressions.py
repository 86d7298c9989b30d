"""Expressions of C and of ACSL, parsed by precedence climbing, without knowing the types or the macros."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

MAX_TOKENS = 2000
MAX_DEPTH = 100

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=", "%=", "<<=", ">>=", "&=", "|=", "^=")
_LEVELS = (
    (",",),
    (*ASSIGNMENTS, "?"),
    ("<==>",),
    ("==>",),
    ("||",),
    ("^^",),
    ("&&",),
    ("|",),
    ("^",),
    ("&",),
    ("==", "!="),
    ("<", "<=", ">", ">="),
    ("<<", ">>"),
    ("+", "-"),
    ("*", "/", "%"),
)
_LEVEL = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
_FROM_THE_RIGHT = (*ASSIGNMENTS, "?", "==>")
_PREFIXES = {"-": "neg", "+": "plus", "*": "deref", "&": "address", "!": "!", "~": "~", "++": "++", "--": "--"}
_TOKEN = re.compile(
    r"""\.?\d(?:[eEpP][-+]|\w|\.(?!\.))* | \\?[\w$]+ | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\]){1,8}'
    | <==> | ==> | <<= | >>= | -> | \+\+ | -- | << | >> | && | \|\| | \^\^ | [-+*/%&|^<>=!]= | \S""",
    re.VERBOSE,
)
_TYPE_WORD = re.compile(r"void|char|short|int|long|float|double|(un)?signed|_Bool|bool|struct|union|enum|const|\w+_t")
_STATEMENT_WORDS = {"if", "else", "while", "do", "for", "switch", "case", "return"}
_BRACKETED_NAME = re.compile(r"(\b(?!return\b)\w+\s*)?\(\s*([^\W\d]\w*)\s*\)\s*[-+*&](?![>&=])")
"""The first group is there for a call."""
_NAME = re.compile(r"\\?[^\W\d][\w$]*")


class Node(NamedTuple):
    """`operator` is C's own, or one of: name number literal () cast call neg plus deref address."""

    operator: str
    operands: tuple[Node, ...]
    text: str
    """A leaf's spelling, a member's name or a cast's type."""
    start: int
    end: int
    at: int
    """Where its operator, or its member's name, starts."""
    height: int

    def walk(self) -> Iterator[Node]:
        """Operands first."""
        for operand in self.operands:
            yield from operand.walk()
        yield self

    @property
    def bare(self) -> Node:
        return self.operands[0].bare if self.operator == "()" else self


class _Token(NamedTuple):
    text: str
    start: int


class _NotAnExpression(Exception):
    pass


@lru_cache(maxsize=1024)
def parse(text: str) -> Node | None:
    """None unless all of `text` is one expression, of a size and depth that real code has."""
    parser = _Parser(text)
    node = parser.attempt()
    return node if not parser.next.text else None


def expressions_in(statement: str, offset: int = 0) -> list[Node]:
    """The outermost expressions of a statement or a declaration. What is not understood is skipped."""
    parser, found = _Parser(statement, offset), []
    while parser.next.text:
        if node := parser.attempt():
            found.append(node)
        else:
            parser.index += 1
    return found


def may_be_misread(statement: str) -> bool:
    """Only the types tell whether `(a)-b` or `(a) *b` is a cast."""
    return any(not _TYPE_WORD.fullmatch(found[2]) for found in _BRACKETED_NAME.finditer(statement) if not found[1])


class _Parser:
    def __init__(self, text: str, offset: int = 0) -> None:
        tokens = [_Token(match[0], offset + match.start()) for match in _TOKEN.finditer(text)]
        self._tokens = [*(tokens if len(tokens) <= MAX_TOKENS else []), _Token("", offset + len(text))]
        self.index = 0

    @property
    def next(self) -> _Token:
        return self._tokens[self.index]

    def attempt(self) -> Node | None:
        start = self.index
        try:
            return self._binary(0, 0)
        except _NotAnExpression:
            self.index = start
            return None

    def _take(self, expected: str = "") -> _Token:
        token = self.next
        if not token.text or expected not in ("", token.text):
            raise _NotAnExpression
        self.index += 1
        return token

    def _node(self, operator: str, operands: tuple[Node, ...], at: int, text: str = "") -> Node:
        height = 1 + max((operand.height for operand in operands), default=0)
        if height > MAX_DEPTH:
            raise _NotAnExpression
        last = self._tokens[self.index - 1]
        start = min(at, operands[0].start) if operands else at
        return Node(operator, operands, text, start, last.start + len(last.text), at, height)

    def _binary(self, lowest: int, depth: int) -> Node:
        left = self._unary(depth + 1)
        while (level := _LEVEL.get(self.next.text, -1)) >= lowest:
            operator, at = self._take()
            middle: tuple[Node, ...] = ()
            if operator == "?":
                middle = (self._binary(0, depth + 1),)
                self._take(":")
            right = self._binary(level + (operator not in _FROM_THE_RIGHT), depth + 1)
            left = self._node(operator, (left, *middle, right), at)
        return left

    def _unary(self, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise _NotAnExpression
        text, at = self._take()
        if text in _PREFIXES:
            return self._node(_PREFIXES[text], (self._unary(depth + 1),), at)
        if text == "sizeof":
            return self._size(at, depth)
        if text == "(" and (type_name := self._cast_type()):
            return self._node("cast", (self._unary(depth + 1),), at, type_name)
        if text == "(":
            inner = self._binary(0, depth)
            self._take(")")
            return self._suffixes(self._node("()", (inner,), at), depth)
        if _NAME.fullmatch(text) and text not in _STATEMENT_WORDS:
            return self._suffixes(self._node("name", (), at, text), depth)
        if re.match(r"""\.?\d|\$|["'].""", text):
            return self._suffixes(self._node("literal" if text[0] in "$\"'" else "number", (), at, text), depth)
        raise _NotAnExpression

    def _size(self, at: int, depth: int) -> Node:
        first = self.index
        if self.next.text != "(":
            self._unary(depth + 1)
        else:
            level = 0
            while level := level + {"(": 1, ")": -1}.get(self._take().text, 0):
                pass
        words = (token.text for token in self._tokens[first : self.index])
        return self._node("literal", (), at, f"sizeof {' '.join(words)}")

    def _cast_type(self) -> str:
        """Takes a type and its closing bracket, if that is what follows."""
        end = self.index
        while self._tokens[end].text == "*" or self._tokens[end].text.isidentifier():
            end += 1
        words = [token.text for token in self._tokens[self.index : end]]
        if self._tokens[end].text != ")" or not words or words[0] in ("*", "sizeof"):
            return ""
        following = self._tokens[end + 1]
        is_type = _TYPE_WORD.fullmatch(words[0]) or words[-1] == "*"
        # `(a) - b` subtracts, but `(T)-b` casts.
        is_tight = following.text in _PREFIXES and following.start == self._tokens[end].start + 1
        if not is_type and not (len(words) == 1 and (is_tight or re.match(r"[\w$(\\~]|!$", following.text))):
            return ""
        self.index = end + 1
        return " ".join(words)

    def _suffixes(self, node: Node, depth: int) -> Node:
        while self.next.text in ("[", "(", ".", "->", "++", "--"):
            text, at = self._take()
            if text == "[":
                index = self._binary(0, depth)
                self._take("]")
                node = self._node("[]", (node, index), at)
            elif text == "(":
                arguments = [] if self.next.text == ")" else [self._binary(1, depth)]
                while self.next.text != ")":
                    self._take(",")
                    arguments.append(self._binary(1, depth))
                self._take()
                node = self._node("call", (node, *arguments), at)
            elif text in (".", "->"):
                member = self._take()
                if not member.text.isidentifier():
                    raise _NotAnExpression
                node = self._node(text, (node,), member.start, member.text)
            else:
                node = self._node(text, (node,), at)
        return node
