"""What Frama-C's predicates and command lines say."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from frontends.alarms.alarm import Claim
from frontends.alarms.c_expressions import parse
from frontends.program import Kind

_ASCII = str.maketrans(
    {
        "≤": "<=",
        "≥": ">=",
        "≢": "!=",
        "≠": "!=",
        "≡": "==",
        "¬": "!",
        "∨": "||",
        "∧": "&&",
        "−": "-",
        "⇒": "==>",
        "⇔": "<==>",
    }
)
_NUMBER = r"-?\d+"
_ARITHMETIC = ("+", "-", "*", "/", "%", "<<", "neg")
_TARGETS = {
    "x86_16": "",
    "x86_32": "i386-linux-gnu",
    "x86_64": "x86_64-linux-gnu",
    "ppc_32": "powerpc-linux-musl",
    "msvc_x86_64": "x86_64-windows-gnu",
}


@dataclass
class Setup:
    """How Frama-C was told to read the program."""

    entry: str = ""
    machine: str = ""
    any_globals: bool = False

    @property
    def target(self) -> str:
        """Empty if the machine was not named, or if we know no target like it."""
        return _TARGETS.get(self.machine.removeprefix("gcc_"), "")


def is_framac(tool: str) -> bool:
    return tool.lower().startswith("frama-c")


def split_words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:
        return text.split()


def options_in(command_lines: Sequence[Sequence[str]]) -> Iterator[tuple[str, str]]:
    """Each word, with what would be its value if it took one."""
    for words in command_lines:
        for word, following in zip(words, [*words[1:], ""], strict=False):
            option, equals, value = word.partition("=")
            yield option, value if equals else following


def read_setup(command_lines: Sequence[Sequence[str]]) -> Setup:
    last = dict(options_in(command_lines))
    return Setup(last.get("-main", ""), last.get("-machdep", ""), "-lib-entry" in last)


def predicate_in(markdown: str) -> str:
    fence = markdown.partition("```acsl")[2].partition("```")[0]
    match = re.fullmatch(r"(?:assert|check) (?:Eva: )?\w+: (.*);", " ".join(fence.split()))
    return match[1] if match else ""


def as_ascii(predicate: str) -> str:
    return " ".join(predicate.translate(_ASCII).split())


def refine(claim: Claim, predicate: str) -> Claim:
    """Adds what the predicate says about which operation fails, and how. A form that we do not know adds nothing."""
    text = as_ascii(predicate)
    if found := re.fullmatch(r"!\\dangling\(&(\w+)\)|\\valid_function\((\w+)\)", text):
        return replace(claim, subject=found[1] or found[2])
    if len(claim.kinds) != 1:
        return claim
    if claim.callee:
        access = re.search(r"\bvalid(_read)?(_or_empty)?\(", text)
        return replace(claim, facet="read" if access[1] else "write") if access else claim
    match claim.kinds[0]:
        case Kind.SIGNED_OVERFLOW | Kind.UNSIGNED_OVERFLOW:
            facet, expression = _bound(text)
            operation = _top_operator(expression)
            # The compiler has no check for a difference of pointers.
            is_probed = operation == "-" and bool(re.search(r"\b922337203685477580[78]\b", text))
            return replace(claim, facet=facet, expression=expression, operation=operation, probed=is_probed)
        case Kind.INDEX_BOUND | Kind.FLOAT_TO_INT:
            facet, expression = _bound(text)
            return replace(claim, facet=facet, expression=expression)
        case Kind.SHIFT if found := re.fullmatch(r"0 <= (.+?)( < \d+)?", text):
            return replace(claim, facet="amount" if found[2] else "base", expression=found[1])
        case Kind.DIVISION_BY_ZERO if found := re.fullmatch(r"(.+) != 0", text):
            return replace(claim, expression=found[1])
        case Kind.MEM_ACCESS if found := re.fullmatch(r"\\valid(_read)?\((.+)\)", text):
            return replace(claim, facet="read" if found[1] else "write", expression=found[2])
        case Kind.INITIALIZATION if found := re.fullmatch(r"\\initialized\((&(\w+)|.+)\)", text):
            return replace(claim, subject=found[2] or "", expression=found[1])
    return claim


def _bound(text: str) -> tuple[str, str]:
    low = re.fullmatch(rf"({_NUMBER}) <=? (.+)", text)
    high = re.fullmatch(rf"(.+) <=? {_NUMBER}", text)
    if low and high and re.fullmatch(_NUMBER, low[2]):  # A constant index: `0 <= -1`, or `10 < 10`.
        return ("low" if "<=" in text and low[1] == "0" else "high"), ""
    if low and not high:
        return "low", low[2]
    if high and not low:
        return "high", high[1]
    return "", ""


def _top_operator(expression: str) -> str:
    node = parse(expression)
    return node.operator if node and node.operator in _ARITHMETIC else ""
