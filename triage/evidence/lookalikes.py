"""Where a log cannot show that a file is unchanged, an alarm may have come to lie on its statement's twin."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from frontends.alarms.alarm import Alarm
from frontends.program import Check, Kind
from triage.mapping.index import ProgramIndex
from triage.mapping.locating import scope_at
from triage.mapping.narrowing import may_mean
from triage.mapping.staleness import fits_closely, lacks_operation, misfit
from triage.source.alarm_scope import Scope

_FURTHEST_MOVE = 40
"""In lines. Past that, a twin in just the right place is too unlikely to pay for."""


def lookalikes(scopes: Mapping[Alarm, Scope], index: ProgramIndex) -> dict[Alarm, frozenset[Check]]:
    """The checks that each alarm would mean if lines were added or removed above it, and that no alarm names now.

    Such an edit moves every later alarm as far, so each of those must fit there too.
    """
    files: dict[tuple[str, str], list[Alarm]] = defaultdict(list)
    for alarm, scope in scopes.items():
        files[alarm.tool, scope.file].append(alarm)
    found = {}
    for alarms in files.values():
        named = {(alarm.rule, line) for alarm in alarms for line in scopes[alarm].lines}
        moves = [move for move in range(-_FURTHEST_MOVE, _FURTHEST_MOVE + 1) if move]
        lines: dict[int, list[Alarm]] = defaultdict(list)
        for alarm in alarms:
            if alarm.predicate or alarm.region.column > 1 or alarm.claim.operand:
                lines[scopes[alarm].own_lines[0]].append(alarm)
        for line in sorted(lines, reverse=True):
            moves = [
                move for move in moves if all(_may_lie_at(each, scopes[each], line + move) for each in lines[line])
            ]
            for alarm in lines[line]:
                free = [line + move for move in moves if (alarm.rule, line + move) not in named]
                found[alarm] = frozenset(check for at in free for check in _meant_at(alarm, scopes[alarm], at, index))
    return found


def _moved(alarm: Alarm, line: int) -> Alarm:
    region = alarm.region
    return replace(alarm, region=region._replace(line=line, end_line=line + region.end_line - region.line))


def _may_lie_at(alarm: Alarm, scope: Scope, line: int) -> bool:
    moved, statements = _moved(alarm, line), scope.source.statements(line, line)
    return bool(statements) and not misfit(moved, scope.source) and not lacks_operation(moved, scope.source, statements)


def _meant_at(alarm: Alarm, scope: Scope, line: int, index: ProgramIndex) -> Iterator[Check]:
    moved = _moved(alarm, line)
    there = scope_at(moved, scope.file, scope.source)
    if Kind.REACHABLE in alarm.claim.kinds or not fits_closely(moved, scope.source, there.statements):
        return
    functions = {check.function for check in index.checks_in(scope)}
    nearby = [check for check in index.checks_in(there) if not alarm.function or check.function in functions]
    yield from may_mean(moved, there, nearby, ())
