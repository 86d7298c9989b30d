"""Finds the statements that an alarm is about, if its file is here and still fits it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from frontends.alarms.alarm import Alarm
from frontends.alarms.paths import Resolution
from triage.mapping.staleness import CHANGED, is_column_plain, is_vouched_for, sign_of_change
from triage.source.alarm_scope import Scope, Sources
from triage.source.line_directives import follow_directives
from triage.source.source_file import SourceFile, Span


def find_scope(
    alarm: Alarm, resolution: Resolution | None, sources: Sources, accepted: Collection[str] = ()
) -> Scope | str:
    """The alarm's scope, or a clause that says why it has none."""
    region, written = alarm.region, alarm.file
    if written is None or resolution is None or not region.line:
        return "the alarm names no file and line"
    if resolution.problem:
        return resolution.problem
    file, source = resolution.file, sources[resolution.file]
    if source.is_renumbered:
        found = follow_directives(file, source, region.line, alarm.follows_line_directives)
        if isinstance(found, str):
            return found
        file, source, line = found
        region = region._replace(line=line, end_line=line + region.end_line - region.line)
        alarm = replace(alarm, region=region)
    is_vouched = is_vouched_for(alarm, file, accepted)
    if resolution.doubt and not is_vouched:
        return resolution.doubt
    if sign := sign_of_change(alarm, source, is_vouched):
        return f"{CHANGED}{sign}"
    guess = f"The analyzer's `{written.path}` is the file of that name here." if resolution.suffix else ""
    return replace(scope_at(alarm, file, source), guess=guess)


def scope_at(alarm: Alarm, file: str, source: SourceFile) -> Scope:
    region = alarm.region
    statements = source.statements(region.line, region.end_line)
    # Many tools write column 1 when they mean the whole line.
    is_filler = not source.raw_line(region.line)[: max(region.column - 1, 0)].strip() and alarm.columns != "exact"
    column = region.column if is_column_plain(alarm, source) and not is_filler else 0
    chosen = _pointed_at(statements, alarm) if column else statements
    return Scope(file, source, range(region.line, region.end_line + 1), column, tuple(chosen), chosen != statements)


def _pointed_at(statements: list[Span], alarm: Alarm) -> list[Span]:
    region = alarm.region
    start = (region.line, region.column)
    if not any(span.first <= start <= span.last for span in statements):
        return statements
    if region.end_column:
        end = max(start, (region.end_line, region.end_column - 1))
    else:
        end = start if region.end_line == region.line else (region.end_line + 1, 0)
    return [span for span in statements if span.first <= end and start <= span.last]
