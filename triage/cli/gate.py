"""Whether a finished run fails the build."""

from collections.abc import Collection

from reports.entries import by_urgency
from reports.records import VERDICTS, Json
from reports.summary import Line, printable
from triage.results.baseline import failing, mark_new
from triage.results.stored_logs import load_annotated

_MAX_LISTED = 20


class Gate:
    def __init__(self, fail_on: Collection[str], baseline: str | None) -> None:
        """Reads the baseline now: before any time is spent, and before an output can replace it."""
        self._fail_on = fail_on
        self._baseline = None if baseline is None else load_annotated(baseline)

    def mark(self, log: Json) -> None:
        if self._baseline is not None:
            mark_new(log, self._baseline)

    def fails(self, log: Json) -> bool:
        return bool(self._fail_on and failing(log, self._fail_on, only_new=self._baseline is not None))

    def lines(self, log: Json) -> list[Line]:
        """What is new or worse since the baseline."""
        if self._baseline is None:
            return []
        verdicts = self._fail_on or set(VERDICTS) - {"refuted"}
        entries = by_urgency(failing(log, verdicts, only_new=True))
        which = f" ({', '.join(sorted(self._fail_on))})" if self._fail_on else ""
        lines = [[(f"New or worse since the baseline{which}: {len(entries)}", "bold")]]
        lines += [[(printable(f"  {e.verdict} {e.place} {e.title}"), "")] for e in entries[:_MAX_LISTED]]
        return lines + ([[(f"  and {len(entries) - _MAX_LISTED} more", "")]] if entries[_MAX_LISTED:] else [])
