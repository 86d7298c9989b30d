"""What a finished run hands back."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from frontends.errors import writing_to
from reports.files import encode_sarif, write_atomically
from reports.records import VERDICTS, Json, Result, Verdict


@dataclass(frozen=True)
class Report:
    results: tuple[Result, ...]
    """One for each alarm or check, in order."""
    findings: tuple[Result, ...]
    """Confirmed faults that no alarm names."""
    sarif: Json = field(repr=False)
    """The annotated log."""
    seconds: float
    interrupted: bool
    skipped: dict[str, str] = field(default_factory=dict)
    """The files that were left out of the program, or of the analysis, each with the cause.

    An analyzer that failed, and does not say on which files, is listed under the empty name.
    """

    @property
    def counts(self) -> dict[Verdict, int]:
        """How many of `results` have each verdict."""
        return {verdict: sum(result.verdict == verdict for result in self.results) for verdict in VERDICTS}

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes the annotated log. If that fails, the file stays as it was."""
        write_output(path, encode_sarif(self.sarif))


def write_output(path: str | os.PathLike[str], data: bytes) -> None:
    with writing_to(path):
        write_atomically(Path(path), data)
