"""The stretch of source that an alarm is about."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from frontends.alarms.alarm import Alarm
from frontends.alarms.expressions import may_be_misread
from frontends.alarms.paths import Resolution
from frontends.program import Location
from triage.mapping.renumbering import follow_directives
from triage.mapping.staleness import sign_of_change
from triage.mapping.statements import SourceFile, Span


class Sources(dict[str, SourceFile]):
    def __missing__(self, file: str) -> SourceFile:
        self[file] = SourceFile.read(file)
        return self[file]


@dataclass(frozen=True)
class Scope:
    """The whole statements that an alarm touches."""

    file: str
    source: SourceFile
    own_lines: range
    column: int
    """The alarm's byte column, or 0 if it has none that we can rely on."""
    statements: tuple[Span, ...]
    is_narrowed: bool
    """Whether `column` has ruled out other statements on the alarm's lines."""
    guess: str = ""
    """The assumption that was made to find the file, if any."""

    @property
    def lines(self) -> range:
        first = min([self.own_lines[0], *(span.first[0] for span in self.statements)])
        return range(first, max([self.own_lines[-1], *(span.last[0] for span in self.statements)]) + 1)

    @property
    def words(self) -> set[str]:
        return {word for span in self.statements for word in re.findall(r"\w+", self.source.code(span))}

    @property
    def may_be_misread(self) -> bool:
        return any(may_be_misread(self.source.code(span)) for span in self.statements)

    def contains(self, location: Location) -> bool:
        if not location.column or (location.line in self.own_lines and not self.is_narrowed):
            return location.line in self.lines
        return any(span.first <= (location.line, location.column) <= span.last for span in self.statements)


def find_scope(alarm: Alarm, resolution: Resolution | None, sources: Sources) -> Scope | str:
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
    if sign := sign_of_change(alarm, source):
        return f"the source has changed since the analysis: {sign}"
    statements = source.statements(region.line, region.end_line)
    column = region.column if _column_is_reliable(alarm, source) else 0
    chosen = _pointed_at(statements, alarm) if column else statements
    guess = f"The analyzer's `{written.path}` is the file of that name here." if resolution.suffix else ""
    own_lines = range(region.line, region.end_line + 1)
    return Scope(file, source, own_lines, column, tuple(chosen), chosen != statements, guess)


def with_last_brace(scope: Scope) -> Scope:
    """A `return;` at the end of a function has no code of its own: the compiler places it at the closing brace."""
    source, last = scope.source, scope.lines[-1]
    if not scope.statements or source.code(scope.statements[-1]).replace(" ", "") != "return;":
        return scope
    following = (span for span in source.statements(last, source.line_count) if span.first > scope.statements[-1].last)
    brace = next(following, None)
    if brace is None or source.code(brace) != "}" or source.is_conditional(Span((last, 1), brace.last)):
        return scope
    return replace(scope, statements=(*scope.statements, brace))


def _column_is_reliable(alarm: Alarm, source: SourceFile) -> bool:
    """Tools count bytes, code points or UTF-16 units, and some expand tabs. In plain ASCII they all agree."""
    before = source.raw_line(alarm.region.line)[: alarm.region.column]
    if alarm.columns == "unreliable" or not before.isascii():
        return False
    # Many tools write column 1 when they mean the whole line.
    is_filler = not before[:-1].strip() and alarm.columns != "exact"
    return not is_filler and (alarm.columns != "standard" or "\t" not in before)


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
