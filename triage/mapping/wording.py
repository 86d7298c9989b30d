"""Whether an analyzer's own words for an operation fit the source text at a check."""

import re

from frontends.alarms.alarm import Claim
from frontends.program import Check, Kind
from triage.mapping.statements import SourceFile

_CAST = re.compile(r"\((?:(?:unsigned|signed|char|short|int|long|\w+_t) ?)+\)")
_RENAMED = re.compile(r"\b([A-Za-z_]\w*?)_\d+\b")
_NAME = r"\w+(?:(?:\.|->)\w+)*"
_OPERAND = rf"(?:{_NAME}(?:\[[^\[\]]*\])*|\([^()]*\))"
_ENDS_OPERAND = r"(?![\w(\[.]|->)"
_SUBSCRIPT = re.compile(rf"{_NAME}\s*\[([^\[\]]*)\](?!\s*[\[.]|->)")
_RIGHT = re.compile(rf"([-+*/%]|<<|>>)=?\s*({_OPERAND}){_ENDS_OPERAND}")
_LEFT = re.compile(rf"(?<![\w.>\])])({_OPERAND})\s*$")
_CONTEXT = 200


def fits_wording(claim: Claim, check: Check, source: SourceFile) -> bool:
    """False says nothing: macros, and the analyzer's temporaries, hide a true match."""
    if not claim.expression or re.search(r"\btmp(_\d+)?\b", claim.expression) or not check.location.column:
        return False
    line, start = source.raw_line(check.location.line), check.location.column - 1
    before, after = line[max(start - _CONTEXT, 0) : start], line[start : start + _CONTEXT]
    match claim.kinds[0]:
        case Kind.MEM_ACCESS | Kind.INITIALIZATION:
            return check.subject in re.findall(r"\w+", f"{claim.expression} {_original_names(claim.expression)}")
        case Kind.INDEX_BOUND if subscript := _SUBSCRIPT.match(after):
            text = subscript[1]
        case Kind.DIVISION_BY_ZERO | Kind.SHIFT if (right := _RIGHT.match(after)) and claim.facet != "base":
            text = right[2]
        case Kind.SIGNED_OVERFLOW | Kind.UNSIGNED_OVERFLOW if (right := _RIGHT.match(after)) and (
            left := _LEFT.search(before)
        ):
            text = left[1] + right[1] + right[2]
        case _:
            return False
    return _bare(text) in (_bare(claim.expression), _bare(_original_names(claim.expression)))


def _original_names(expression: str) -> str:
    """Frama-C calls a function's second `i` `i_0`."""
    return _RENAMED.sub(r"\1", expression)


def _bare(expression: str) -> str:
    return re.sub(r"[\s()]", "", _CAST.sub("", expression))
