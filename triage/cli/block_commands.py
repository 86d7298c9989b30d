"""The commands for which every block is a target."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from triage.cli.shared_options import alarm_options, job_options

if TYPE_CHECKING:
    from reports.summary import Line
    from triage.results.run_report import Report


@click.command()
@job_options
@alarm_options
def deadcode(**arguments: Any) -> None:
    """Report the code that no input reaches.

    Each INPUT is a program file (C, C++, .i, .ll, .bc), a compile_commands.json, or SARIF whose dead-code alarms are
    to be judged. Code that is proved dead is `confirmed`.
    """
    from triage.cli.process import execute
    from triage.commands.deadcode.find_dead_code import find_dead_code

    raise SystemExit(execute("deadcode", job=find_dead_code, describe=_describe_dead_code, **arguments))


@click.command()
@job_options
@click.option("--lcov", metavar="FILE", help="Write the coverage as an lcov tracefile.")
def cover(lcov: str | None, **arguments: Any) -> None:
    """Find a few inputs that cover the reachable blocks.

    Each INPUT is a program file (C, C++, .i, .ll, .bc) or a compile_commands.json. -o writes the tests, which
    `triage replay --emit DIR` turns into C files.
    """
    from functools import partial

    from triage.cli.process import execute
    from triage.commands.cover.write_tests import find_tests

    job = partial(find_tests, lcov=lcov)
    raise SystemExit(execute("cover", job=job, describe=_describe_coverage, also_writes=[lcov], **arguments))


def _describe_dead_code(report: Report) -> list[Line]:
    from reports.deadcode import summarise_dead_code

    lines = summarise_dead_code(report.results, report.findings, _note(report, "blocks"), _time(report))
    return _with_scope(lines, report)


def _describe_coverage(report: Report) -> list[Line]:
    from reports.coverage import summarise_coverage

    return _with_scope(summarise_coverage(report.results, _note(report, "coverage"), _time(report)), report)


def _with_scope(lines: list[Line], report: Report) -> list[Line]:
    from reports.summary import left_out_tally, scope_lines

    *body, (*totals, time) = lines
    return [*body, *scope_lines(report.sarif), [*totals, *left_out_tally(report.sarif), time]]


def _note(report: Report, key: str) -> Any:
    from reports.properties import note_of

    return next(note[key] for note in map(note_of, reversed(report.sarif["runs"])) if key in note)


def _time(report: Report) -> str:
    return f"{'interrupted after ' * report.interrupted}{report.seconds:.1f} s"
