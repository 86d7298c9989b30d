"""Takes out the sanitizer checks that say no more than the instruction that they guard.

They are most of the text of arithmetic code, and a pattern removes them far faster than they could be read.
"""

import re

JOINED = "="
"""Starts a line that gives the current block one more label."""

_TO_HANDLER = (
    r"  br i1 [%\w.]+, label %(?P<onward>cont\d*), label %handler\.(?:{})_overflow.*\n\n"
    r"handler\..*\n(?:  %\d+ = zext .*\n)*  call void @__ubsan_.*\n  br label .*\n\n(?P=onward):.*\n"
)
_OVERFLOW = re.compile(
    r" = call \{ i\d+, i1 \} @llvm\.s(add|sub|mul)\.with\.overflow\.i\d+\((i\d+) ([-%\w.]+), i\d+ ([-%\w.]+)\)(.*)\n"
    r"  (%\d+) = extractvalue .*\n  %\d+ = extractvalue .*\n  %\d+ = xor .*\n" + _TO_HANDLER.format("add|sub|mul")
)
_DIVISION = re.compile(_TO_HANDLER.format("divrem") + r"(?=  %[\w.]+ = [su](?:div|rem) )")
_DIVISION_TEST = re.compile(r"  %(?:\d+|or\d*) = (?:icmp ne|or i1|and i1) .*!nosanitize !\d+\n")


def condense(text: str) -> str:
    """`text` is a function's body, as Clang has just written it."""
    if "_overflow" not in text:
        return text
    pieces, end = [], 0
    for match in _OVERFLOW.finditer(text):
        opcode, type, left, right, notes, result, onward = match.groups()
        pieces.append(text[end : text.rfind("\n", 0, match.start()) + 1])
        pieces.append(f"  {result} = {opcode} nsw {type} {left}, {right}{notes}\n{JOINED}%{onward}\n")
        end = match.end()
    text = "".join((*pieces, text[end:]))
    pieces, end = [], 0
    for match in _DIVISION.finditer(text):
        start = match.start()
        while start > end and _DIVISION_TEST.fullmatch(text, line := text.rfind("\n", 0, start - 1) + 1, start):
            start = line
        pieces += (text[end:start], f"{JOINED}%{match['onward']}\n")
        end = match.end()
    return "".join((*pieces, text[end:]))
