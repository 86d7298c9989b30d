"""Runs `report` and `merge`: files, streams and the exit status."""

import json
import os
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from frontends.errors import InputError, writing_to
from reports import viewers
from reports.entries import Entry, read_entries
from reports.files import encode_sarif, require_writable, write_atomically
from reports.gitlab import code_quality
from reports.html import render_html
from reports.markdown import render_markdown
from reports.merge import MergeError, merge_shards
from reports.records import Json
from reports.run_scope import left_out
from reports.summary import left_out_tally, printable, scope_lines
from reports.terminal import print_lines
from reports.wording import totals
from triage.cli.gate import Gate
from triage.cli.process import BAD_INPUT, FAILED, INTERRUPTED, reader_may_leave
from triage.results.stored_logs import load_annotated


def guarded(command: Callable[[], int]) -> int:
    try:
        return command()
    except InputError as error:
        print("triage: " + "\n".join(map(printable, str(error).expandtabs().split("\n"))), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED


def report(path: str, outputs: Mapping[str, str], fail_on: Collection[str], baseline: str | None) -> int:
    _check_outputs(list(outputs.values()), [path, *filter(None, [baseline])])
    gate, log = Gate(fail_on, baseline), load_annotated(path)
    gate.mark(log)
    entries = read_entries(log)
    for form, output in outputs.items():
        _write(output, _FORMS[form](log, entries))
    print_lines([*(scope_lines(log) if left_out(log) else ()), *gate.lines(log)], sys.stderr)
    return FAILED if gate.fails(log) else 0


def merge(paths: Sequence[str], output: str, fail_on: Collection[str], baseline: str | None) -> int:
    _check_outputs([output], paths)
    gate = Gate(fail_on, baseline)
    try:
        log = merge_shards({path: load_annotated(path) for path in paths})
    except MergeError as error:
        raise InputError(str(error)) from None
    gate.mark(log)
    _write(output, encode_sarif(log))
    last = [(totals(read_entries(log)), "bold"), *left_out_tally(log)]
    print_lines([*scope_lines(log), last, *gate.lines(log)], sys.stderr)
    return FAILED if gate.fails(log) else 0


def _github(log: Json, entries: Sequence[Entry]) -> bytes:
    document, dropped = viewers.for_github(log, entries)
    if dropped:
        print(f"triage: left out the {dropped:,} least urgent alarms, to keep to GitHub's limits", file=sys.stderr)
    return viewers.compact(document)


_FORMS: dict[str, Callable[[Json, Sequence[Entry]], bytes]] = {
    "html": lambda log, entries: render_html(log, entries).encode(),
    "markdown": lambda log, entries: render_markdown(log, entries).encode(),
    "github": _github,
    "gitlab": lambda log, entries: (json.dumps(code_quality(log, entries), indent=2) + "\n").encode(),
    "editor": lambda log, entries: encode_sarif(viewers.for_editor(log, entries)),
}


def _check_outputs(outputs: Sequence[str], inputs: Sequence[str]) -> None:
    taken = dict.fromkeys(map(os.path.realpath, inputs), "is an input, and would be overwritten")
    for output in outputs:
        key = output if output == "-" else os.path.realpath(output)
        if key in taken:
            raise InputError(f"{output}: {taken[key]}")
        taken[key] = "is named for two reports"
        if output != "-":
            with writing_to(output):
                require_writable(Path(output))


def _write(output: str, data: bytes) -> None:
    with writing_to(output), reader_may_leave():
        if output == "-":
            sys.stdout.buffer.write(data)
            sys.stdout.flush()
        else:
            write_atomically(Path(output), data)
