"""Alarms about a subscript that only `sizeof` sees, as in `sizeof(a) / sizeof(a[0])`. Macros often hide that."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from frontends.alarms.alarm import Alarm
from frontends.program import Check, Kind, Location, Program
from triage.mapping.targets import Target
from triage.source.alarm_scope import Scope

_LITERAL = re.compile(r'"(?:\\.|[^"\\])*"|\'(?:\\.|[^\'\\])*\'')
_TOKEN = re.compile(r"\bsizeof\s*\(|[()\[]|<:")


def note_unevaluated(
    targets: dict[Alarm, Target],
    scopes: Mapping[Alarm, Scope],
    program: Program,
    expand: Callable[[str], Sequence[Mapping[int, str]]],
) -> None:
    """Gives each a check that no code fails. `expand` gives a file's preprocessed lines, for each time it is built."""
    expand = cache(expand)
    for alarm, scope in scopes.items():
        claim, target = alarm.claim, targets[alarm]
        if claim.kinds != (Kind.INDEX_BOUND,) or claim.indirect or claim.partial:
            continue
        is_at_subscript = claim.token and re.match(claim.token, "[") and target.may_be_refuted
        if not (target.lacks_code or is_at_subscript):
            continue
        if scope.source.is_renumbered or any(map(scope.source.is_conditional, scope.statements)):
            continue
        texts = [" ".join(lines.get(number, "") for number in scope.lines) for lines in expand(scope.file)]
        if texts and all(map(_subscripts_only_in_sizeof, texts)):
            check = Check(len(program.checks), Kind.INDEX_BOUND, Location(scope.file, scope.own_lines[0]), "", True)
            program.checks.append(check)
            targets[alarm] = replace(
                target, checks=frozenset({check}), obstacle="", line_checks=frozenset(), is_unevaluated=True
            )


def _subscripts_only_in_sizeof(text: str) -> bool:
    in_sizeof: list[bool] = []
    found = []
    for token in _TOKEN.findall(_LITERAL.sub("", text)):
        if token.endswith("("):
            in_sizeof.append(token != "(")
        elif token == ")":
            del in_sizeof[-1:]
        else:
            found.append(any(in_sizeof))
    return bool(found) and all(found)
