"""Adds the lifetime markers that Clang leaves out: for compound literals, and for locals near a label.

Clang writes a function in the order of its source, so a scope is one stretch of its instructions.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from frontends.llvm.ir.module import Symbol
from frontends.llvm.ir.syntax import Body, Statement

MAY_END = "may_end"
"""The opcode of an `end` that may come too early, because the local's scope is not known."""

_MARKED = re.compile(r"@llvm\.lifetime\.start[\w.]*\([^%]*(%[^)]+)\)")
_LITERAL = re.compile(r"%\.compoundliteral\d*")
_UNDESCRIBED = re.compile(r"%(?!(retval|tmp|coerce|saved_stack|nrvo|vla|__vla_expr)\d*$)([A-Za-z_]\w*|ref\.tmp\d*)")
_CONSTRUCT = re.compile(r"%(while|do|for|sw)\.(cond|body|inc|end|epilog)\d*")
_USERS_LABEL = re.compile(r"%(?!(entry|return|cleanup|cont|unreachable|lpad|ehcleanup)\d*$)[A-Za-z_]\w*")
_PASSAGES = ("%cleanup", "%indirectgoto")
"""Jumps from anywhere may go through these blocks."""


class _Stretch(NamedTuple):
    first: int
    last: int
    is_loop_body: bool = False
    """Whether a jump to its start leaves it."""


def mark_lifetimes(body: Body, function: Symbol) -> None:
    marked, debug = set(_MARKED.findall(function.text)), function.module.debug
    unmarked = [
        name
        for each in next(iter(body.blocks.values()))
        if each.opcode == "alloca" and not each.operands and (name := each.result) not in marked
        if (debug.variable(body.declarations[name]).is_in_block if name in body.declarations else _is_unnamed(name))
    ]
    if unmarked and function.file and function.module.is_unoptimised(function):
        code = _Code(body, function)
        for name in unmarked:
            code.mark(name)
        code.insert_markers()


def _is_unnamed(local: str) -> bool:
    """Clang describes no variable whose declaration is always jumped over, as at the head of a `switch`."""
    return bool(_LITERAL.fullmatch(local) or _UNDESCRIBED.fullmatch(local))


class _Code:
    """A function's statements, numbered in the order of its text."""

    def __init__(self, body: Body, function: Symbol) -> None:
        self._body, self._debug = body, function.module.debug
        self._statements = list(body.statements())
        self._blocks: dict[str, range] = {}
        start = 0
        for label, block in body.blocks.items():
            self._blocks[label] = range(start, start := start + len(block))
        self._uses: dict[str, list[int]] = defaultdict(list)
        self._in_scope: dict[str, list[int]] = defaultdict(list)
        tests = set(self._tests_of_do_loops())
        for index, statement in enumerate(self._statements):
            for scope in () if index in tests else self._scopes_at(index):
                self._in_scope[scope].append(index)
            for operand in statement.operands:
                if isinstance(operand.value, str) and "@llvm.lifetime." not in str(statement.operands[0].value):
                    self._uses[operand.value].append(index)
        # A variable's cleanup function is called in its scope, though the call is described as outside.
        for name, node in body.declarations.items():
            for scope in self._debug.scopes(node):
                self._in_scope[scope] += self._uses[name]
        self._markers: dict[int, list[Statement]] = defaultdict(list)

    def _tests_of_do_loops(self) -> Iterator[int]:
        """Clang describes them as the last brace of the loop's body."""
        for block in self._blocks.values():
            end = self._statements[block[-1]]
            if len(end.labels) == 2 and end.labels[0].startswith("%do.body"):
                yield from (index for index in block if self._statements[index].debug == end.debug)

    def _scopes_at(self, index: int) -> tuple[str, ...]:
        return self._debug.scopes(self._statements[index].debug)

    def mark(self, name: str) -> None:
        uses = self._uses[name]
        located = [chain for chain in map(self._scopes_at, uses) if chain]
        if not located:
            return
        around = tuple(scope for scope in located[0] if all(scope in chain for chain in located))
        if name in self._body.declarations:
            around = self._debug.scopes(self._body.declarations[name])[:1]
        elif _LITERAL.fullmatch(name):
            around = around[:1]
        elif not name.startswith("%ref.tmp") and not any(map(_USERS_LABEL.fullmatch, self._blocks)):
            around = tuple(filter(self._is_switch_body, around))
        if not around:
            return
        stretch = self._stretch(around[0], uses)
        if _LITERAL.fullmatch(name):
            stretch = self._within_loop(stretch, around[0], uses)
        if stretch.first or stretch.last < len(self._statements) - 1:
            self._surround(name, stretch, is_exact=len(around) == 1 and not name.startswith("%ref.tmp"))

    def _is_switch_body(self, scope: str) -> bool:
        stretch, outer = self._stretch(scope, []), self._debug.scopes(scope)[:1]
        switches = (each for each in self._statements[: stretch.first] if each.opcode == "switch")
        return any(
            self._debug.scopes(each.debug)[:1] == outer
            and all(stretch.first <= self._blocks[label].start <= stretch.last for label in each.labels[1:])
            for each in switches
        )

    def _stretch(self, scope: str, uses: list[int]) -> _Stretch:
        indices = [*self._in_scope[scope], *uses]
        first, last = min(indices), max(indices)
        if not self._debug.scopes(scope):
            return _Stretch(0, len(self._statements) - 1)
        while not self._is_last(last) and not self._statements[last + 1].debug:
            last += 1
        return _Stretch(first, last)

    def _is_last(self, index: int) -> bool:
        return any(index == block[-1] for block in self._blocks.values())

    def _within_loop(self, stretch: _Stretch, scope: str, uses: list[int]) -> _Stretch:
        """A loop, a `switch` and a loop's body are blocks even without braces, but have no debug scope then."""
        parts = [part for part in self._constructs() if part.first <= min(uses) and max(uses) <= part.last]
        inner = [part for part in parts if stretch.first <= part.first]
        if not inner:
            return stretch
        part = max(inner, key=lambda each: (each.first, -each.last))
        return part._replace(last=min(part.last, stretch.last))

    def _constructs(self) -> Iterator[_Stretch]:
        """An endless loop has no block that marks its end, which makes some of these too long."""
        opened: list[tuple[str, int, bool]] = []
        for label, block in self._blocks.items():
            kind, part = match.groups() if (match := _CONSTRUCT.fullmatch(label)) else ("", "")
            is_over = part in ("end", "epilog")
            if (is_over or part == "inc" or (kind, part) == ("do", "cond")) and kind in (each[0] for each in opened):
                while True:
                    inner, first, is_body = opened[-1]
                    if inner == kind and not (is_body or is_over):
                        break
                    yield _Stretch(first, block.start - 1, is_body)
                    opened.pop()
                    if inner == kind and not is_body:
                        break
            elif part in ("cond", "body"):
                if part == "cond" or not opened or opened[-1][::2] != (kind, False) or kind == "do":
                    opened.append((kind, block.start, False))
                opened += [(kind, block.start, True)] * (part == "body")
            if (end := self._statements[block[-1]]).opcode == "switch" and end.debug:
                opened.append(("sw", self._start_of_condition(block[-1]), False))
        yield from (_Stretch(first, len(self._statements) - 1, is_body) for _, first, is_body in opened)

    def _start_of_condition(self, switch: int) -> int:
        """The instruction has the place of its keyword, and the condition's code comes before it."""
        keyword, first = self._debug.location(self._statements[switch].debug), switch + 1
        for index in reversed(range(switch)):
            if node := self._statements[index].debug:
                if (place := self._debug.location(node)).file != keyword.file or place <= keyword:
                    break
                first = index
        return first

    def _surround(self, name: str, stretch: _Stretch, is_exact: bool) -> None:
        blocks = self._blocks
        successors = {label: self._statements[block[-1]].labels for label, block in blocks.items()}
        starts_in = {label for label, block in blocks.items() if stretch.first <= block.start <= stretch.last}
        ends_in = {label for label, block in blocks.items() if stretch.first <= block[-1] <= stretch.last}
        for label in blocks:
            is_passage = label.startswith(_PASSAGES) and starts_in.intersection(successors[label])
            if is_passage and any(label in successors[each] for each in ends_in):
                starts_in.add(label)
                ends_in.add(label)
        begins, ends = set[int](), set[int]()
        for label, block in blocks.items():
            if stretch.first in block[1:]:
                begins.add(stretch.first)
            if stretch.last in block[:-1] and label not in ends_in:
                ends.add(stretch.last + 1)
            if label in ends_in or starts_in.intersection(successors[label]):
                ends.update(blocks[each].start for each in successors[label] if each not in starts_in)
                begins.update([] if label in ends_in else [block[-1]])
        if stretch.is_loop_body:
            begins = {stretch.first}
        for index in sorted(ends):
            self._markers[index].insert(0, Statement("end" if is_exact else MAY_END, detail=name))
        for index in sorted(begins) if is_exact else ():
            self._markers[index] += [Statement("begin", detail=name), Statement("declare", detail=name)]

    def insert_markers(self) -> None:
        for label, block in self._blocks.items():
            statements = [each for index in block for each in (*self._markers.get(index, ()), self._statements[index])]
            self._body.blocks[label] = sorted(statements, key=lambda each: each.opcode != "phi")
