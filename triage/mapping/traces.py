"""An alarm's own path to the fault, as hints for the search. A wrong hint costs only time."""

import os
import re
from collections.abc import Iterator

from frontends.alarms.alarm import Alarm, TraceStep
from frontends.program import Location
from triage.mapping.index import ProgramIndex
from triage.questions.outcomes import Hint
from triage.source.alarm_scope import Scope
from triage.source.source_file import SourceFile, Span

_SIDE = re.compile(r"(?:Taking|[Ff]ollowing|Assuming (?:that )?condition (?:'.*' )?is) \W?(true|false)\b")
_MOST_STEPS = 2000
"""The last of a trace, which are the nearest to the fault."""


def hints_of(alarm: Alarm, scope: Scope, index: ProgramIndex) -> tuple[Hint, ...]:
    hints = []
    for step in alarm.trace[-_MOST_STEPS:]:
        name = os.path.basename(scope.file if step.file == alarm.file else step.file.path)
        for file in index.files_named(name):
            source = index.sources[file]
            hints += [
                Hint(Location(file, *span.first), Location(file, *span.last), is_visited)
                for span, is_visited in _statements(step, source)
            ]
    return tuple(dict.fromkeys(hints))


def _statements(step: TraceStep, source: SourceFile) -> Iterator[tuple[Span, bool]]:
    """Some analyzers list a branch with the side that they took, and nothing of that side."""
    on_line = source.statements(step.line, step.line)
    pointed_at = [span for span in on_line if span.first <= (step.line, step.column) <= span.last]
    for span in pointed_at or on_line[:1]:
        yield span, True
        if (side := _SIDE.search(step.message)) and re.match(r"(else\s+)?if\b", source.code(span)):
            following = source.statements(span.last[0], span.last[0] + 10)
            body = (each for each in following if each.first > span.last and source.code(each) != "{")
            if first := next(body, None):
                yield first, side[1] == "true"
