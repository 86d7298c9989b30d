"""A function's instructions, read just far enough to see which values each one uses."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from frontends.llvm.ir.module import Symbol

_LINE = re.compile(r"^(?:  (?:(%[-\w.$]+) = )?([a-z]+) ?(.*)|([-\w.$]+):.*)", re.MULTILINE)
_VALUE = re.compile(r"%[-\w.$]+")
_BRACKET = re.compile(r"[][(){}<>]")
_TEMPORARY = re.compile(r"%(agg\.tmp|ref\.tmp|tmp|(\w+\.)?coerce|byval-temp|indirect-arg-temp)\d*$")
"""Clang's names for the locals in which it passes a struct from one operation to the next."""
_NO_OPERATION = ("phi", "br", "switch")
_LONGEST_CHECK = 12
"""Lines between an arithmetic operation and the store of its result, with a sanitizer's test."""


class Line(NamedTuple):
    result: str
    opcode: str
    text: str
    uses: list[int]
    """The lines that compute its operands."""

    @property
    def is_call(self) -> bool:
        return self.opcode in ("call", "invoke")

    @property
    def is_call_in_source(self) -> bool:
        """As opposed to arithmetic that a sanitizer checks."""
        return self.is_call and ".with.overflow" not in self.text


class Listing:
    def __init__(self, function: Symbol) -> None:
        self.function = function
        self.lines: list[Line] = []
        self.defined: dict[str, int] = {}
        self.locals: set[str] = set()
        self._starts: list[int] = []
        """For each line, where the evaluation of its expression begins."""
        dominators, tests, entering = [0], [0], dict[str, list[int]]()
        producers: dict[str, int] = {}
        self.temporaries: dict[str, str] = {}
        """The temporary that each pointer leads into."""
        temporaries = self.temporaries
        for result, opcode, text, label in _LINE.findall(function.text):
            index, block = len(self.lines), len(tests) - 1
            if label:
                dominators.append(_common_dominator(entering.get(f"%{label}", [block]), dominators))
                tests.append(index)
            elif opcode == "alloca":
                self.locals.add(result)
                if _TEMPORARY.match(result) and f"#dbg_declare(ptr {result}," not in function.text:
                    temporaries[result] = result
            elif "@llvm.lifetime.start" in text:
                producers.pop(_VALUE.findall(text)[-1], None)
            elif "@__ubsan" not in text and "@llvm.lifetime" not in text:
                names = _VALUE.findall(text)
                uses = [producers[name] for name in names if name in producers]
                start = min([self._starts[use] for use in uses], default=index)
                if opcode in ("br", "switch", "invoke"):
                    tests[block] = start
                    for name in names:
                        entering.setdefault(name, []).append(block)
                if result:
                    self.defined[result] = producers[result] = index
                for temporary in [temporaries[name] for name in names if name in temporaries] if temporaries else ():
                    # A struct's value is ready when it is written, though it is read after the other operands.
                    if opcode in ("store", "call", "invoke"):
                        producers[temporary] = index
                    elif temporary in producers:
                        producers[result] = producers[temporary]
                    temporaries |= {result: temporary} if opcode == "getelementptr" else {}
                # The value of `a ? b : c` or `a && b` begins with its test.
                self._starts.append(min(start, tests[dominators[block]]) if opcode == "phi" else start)
                self.lines.append(Line(result, opcode, text, uses))

    def unsequenced(self) -> Iterator[tuple[Line, list[list[int]]]]:
        """Each operation with several operands of which one calls or writes, and the lines that evaluate each."""
        latest = -1
        for index, line in enumerate(self.lines):
            is_operation = line.opcode not in _NO_OPERATION and (
                "!nosanitize" not in line.text or ".with.overflow" in line.text
            )
            if len(line.uses) > 1 and latest >= self._starts[index] and is_operation:
                yield line, self._operands(index)
            if line.opcode == "store" or line.is_call_in_source:
                latest = index

    def _operands(self, user: int) -> list[list[int]]:
        ends = sorted(set(self.lines[user].uses))
        owners: dict[int, int] = {}
        for index in range(self._starts[user], user):
            own = next((number for number, end in enumerate(ends) if index <= end), len(ends) - 1)
            # What needs an earlier operand's value comes after it in any order, as the write of `i++` does.
            owners[index] = min([own, *(owners[use] for use in self.lines[index].uses if use in owners)])
        return [[index for index, owner in owners.items() if owner == number] for number in range(len(ends))]

    def updates(self, operation: Line) -> set[int]:
        """The read of `x` in `x += f()`, which every compiler puts after the call."""
        found = set()
        after = self.lines[(at := self.defined.get(operation.result, 0)) : at + _LONGEST_CHECK]
        written = {pointer_of(line) for line in after if line.opcode == "store"}
        for use in operation.uses:
            while self.lines[use].opcode in ("sext", "zext", "trunc") and self.lines[use].uses:
                use = self.lines[use].uses[0]
            is_last = all(self._starts[other] <= use for other in operation.uses)
            if self.lines[use].opcode == "load" and is_last and pointer_of(self.lines[use]) in written:
                found.add(use)
        return found


def pointer_of(access: Line) -> str:
    """Of a load or a store."""
    return split_operands(access.text)[1]


def split_operands(text: str) -> list[str]:
    """At the commas outside brackets, up to a closing bracket that was not opened."""
    if not _BRACKET.search(text):
        return text.split(", ")
    parts: list[str] = []
    depth, start = 0, 0
    for mark in re.finditer(r"[][(){}<>,]", text):
        depth += (mark[0] in "[({<") - (mark[0] in "])}>")
        if depth < 0:
            return [*parts, text[start : mark.start()].strip()]
        if mark[0] == "," and not depth:
            parts.append(text[start : mark.start()].strip())
            start = mark.end()
    return [*parts, text[start:].strip()]


def _common_dominator(blocks: list[int], dominators: list[int]) -> int:
    """The `intersect` of Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm" (2001).

    Only forward edges are known here, and within an expression there are no others.
    """
    found = set(blocks)
    while len(found) > 1:
        found.add(dominators[last := max(found)])
        found.remove(last)
    return found.pop()
