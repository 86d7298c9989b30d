"""The command that runs witnesses natively."""

import sys

import click

_STYLES = {"reproduced": "green", "not reproduced": "bold red", "not checked": "yellow"}


@click.command()
@click.argument("log", metavar="OUT.sarif")
@click.option("--emit", metavar="DIR", help="Also write each witness here as a C test.")
@click.option("--possible", is_flag=True, help="Also try the witnesses of `possible` results.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, 1e6, min_open=True),
    default=10.0,
    metavar="SECONDS",
    help="For each witness. Default: 10.",
)
def replay(log: str, emit: str | None, possible: bool, timeout: float) -> None:
    """Build the program natively and run the witnesses.

    This is the only command that runs your program, with its real side effects and your permissions. It starts in a
    scratch folder, but is not confined to it. Use it only on a program and a log that you trust.

    Exit status: 0 if each confirmed result fails at its line, else 1.
    """
    from triage.cli.rendering import guarded

    raise SystemExit(guarded(lambda: _replay(log, emit, possible, timeout)))


def _replay(path: str, emit: str | None, possible: bool, seconds: float) -> int:
    import signal
    import tempfile
    from contextlib import chdir
    from pathlib import Path

    from reports.entries import read_entries
    from reports.properties import note_of
    from reports.summary import printable
    from reports.terminal import print_lines
    from triage.commands.replay import Replay, working_folder
    from triage.results.stored_logs import load_annotated

    def show(*pieces: tuple[str, str]) -> None:
        print_lines([[(printable(text), style) for text, style in pieces]], sys.stdout)

    verdicts = ("confirmed", "possible") if possible else ("confirmed",)
    entries = [e for e in read_entries(load_annotated(path)) if e.verdict in verdicts and "fault" in e.note]
    if not entries:
        show(("There are no witnesses to replay.", "bold"))
        return 0
    folder = Path(emit).absolute() if emit is not None else None
    reproduced = 0
    # The program has a session of its own, so only our clean-up ends it.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with tempfile.TemporaryDirectory(prefix="triage-") as scratch, chdir(working_folder(note_of(entries[0].run))):
            job = Replay(entries, Path(scratch), lambda clause: show((f"note: {clause}", "yellow")))
            if folder:
                job.emit_objects(folder)
            for number, entry in enumerate(entries, 1):
                status, clause = job.run(entry, number, seconds, folder)
                clause += " (suppressed by its analyzer)" * entry.is_suppressed
                reproduced += status == "reproduced"
                show((f"{number}. ", "dim"), (status, _STYLES[status]), (f" {entry.place}", "bold"), (f" {clause}", ""))
    finally:
        signal.signal(signal.SIGTERM, previous)
    show((f"{reproduced} of {len(entries)} reproduced", "bold"))
    return int(reproduced < len(entries))
