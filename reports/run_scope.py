"""What a run covered and what it left out. Every report says so, since no alarms in half a program is no all-clear."""

from collections.abc import Sequence

from reports.entries import LEFT_OUT, Entry
from reports.failures import failures_of
from reports.program_lines import describe_programs
from reports.properties import get, note_of, objects, strings
from reports.records import Json, Place
from reports.wording import counted


def record_of(log: Json) -> Json:
    """What was asked and built is the same in the record of each run."""
    return note_of(get(log, Json(), "runs", 0))


def left_out(log: Json) -> list[Entry]:
    """An `unknown` entry for each file that was not compiled or not analysed.

    Where an analyzer failed and does not say on which files, the entry has no place.
    """
    runs, record = objects(log, "runs"), record_of(log)
    causes = {file: get(record, "", "program", "skipped", file) for file in get(record, Json(), "program", "skipped")}
    for file in strings(record, "unanalyzed"):
        causes.setdefault(file, "the analyzer did not finish; raise --timeout")
    unplaced = []
    for run in runs:
        for file, cause in failures_of(run).items():
            if file:
                causes.setdefault(file, cause)
            else:
                unplaced.append(cause)
    found = [(file, cause if file in cause else f"{file}: {cause}") for file, cause in causes.items()]
    found += [("", f"The program was {cause}") for cause in dict.fromkeys(unplaced)]
    return [_entry(runs[0], file, reason) for file, reason in found]


def count_left_out(entries: Sequence[Entry]) -> str:
    files = sum(bool(entry.place.file) for entry in entries)
    parts = [f"{counted(files, 'file')} left out"] * bool(files)
    return " and ".join(parts + ["an analysis that failed"] * (files < len(entries)))


def without_alarms(log: Json) -> str:
    """What to say in place of an empty list."""
    record = record_of(log)
    if omitted := left_out(log):
        return f"This is no all-clear: the rest raised no alarm, with {count_left_out(omitted)}."
    if record.get("interrupted") or record.get("shard"):
        return "This is no all-clear: only a part of the job was done."
    return "There are no alarms."


def extent(log: Json) -> list[str]:
    """Sentences on the programs, the entries and the shard."""
    record = record_of(log)
    sentences = describe_programs(record)
    if shard := get(record, "", "shard"):
        sentences.append(f"This is shard {shard}; `triage merge` joins it with the others.")
    return sentences


def _entry(run: Json, file: str, reason: str) -> Entry:
    note = {"reason": reason}
    if status := get(note_of(run), "", "leftOutBaseline", file):
        note["baseline"] = status
    message = "This file was left out." if file else "The analysis failed."
    return Entry(run, {}, note, "unknown", LEFT_OUT, message, Place(file))
