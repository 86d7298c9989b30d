"""The commands that work on the output of a finished run."""

from collections.abc import Collection, Sequence

import click

from triage.cli.shared_options import gate_options


@click.command()
@click.argument("log", metavar="OUT.sarif")
@click.option("--html", metavar="FILE", help="One page that works offline.")
@click.option("--markdown", metavar="FILE", help="A job summary.")
@click.option("--github", metavar="FILE", help="SARIF for GitHub code scanning, without the refuted alarms.")
@click.option("--gitlab", metavar="FILE", help="GitLab Code Quality JSON, without the refuted alarms.")
@click.option("--editor", metavar="FILE", help="SARIF for an editor's viewer, with the verdict in each message.")
@gate_options
def report(log: str, fail_on: Collection[str], baseline: str | None, **outputs: str | None) -> None:
    """Render a finished run.

    OUT.sarif is what -o wrote; no other file is read. A FILE of - is standard output.
    """
    chosen = {form: path for form, path in outputs.items() if path is not None}
    if not chosen and not fail_on:
        raise click.UsageError("Name a report, such as --html report.html.")
    from triage.cli import rendering

    raise SystemExit(rendering.guarded(lambda: rendering.report(log, chosen, fail_on, baseline)))


@click.command()
@click.argument("logs", nargs=-1, required=True, metavar="OUT.sarif...")
@click.option("-o", "--output", default="-", metavar="FILE", help="Write annotated SARIF. Default: standard output.")
@gate_options
def merge(logs: Sequence[str], output: str, fail_on: Collection[str], baseline: str | None) -> None:
    """Join the outputs of shards.

    Name all N outputs of a job that ran with --shard I/N, in any order.
    """
    from triage.cli import rendering

    raise SystemExit(rendering.guarded(lambda: rendering.merge(logs, output, fail_on, baseline)))
