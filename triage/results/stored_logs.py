"""Reads the annotated log of a finished run."""

from pathlib import Path

from frontends.alarms.logs import load_log
from frontends.errors import InputError
from reports.annotate import FORMAT_VERSION
from reports.properties import note_of, objects
from reports.records import Json


def load_annotated(path: str | Path) -> Json:
    log = load_log(Path(path))
    for run in objects(log, "runs"):
        version = note_of(run).get("formatVersion")
        if version is None:
            raise InputError(f"{path}: has no verdicts; this takes what `triage run -o` writes")
        if version != FORMAT_VERSION:
            raise InputError(f"{path}: has verdicts in format {version!r}, and this version reads {FORMAT_VERSION}")
    return log
