"""The `python -m oracles` commands."""

import random
import shlex
import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import click

from oracles import analyzers, coverage, judging, product, projects, seeding, tables
from oracles.analyzers import Analyzer
from oracles.mutations import MUTATIONS
from oracles.processes import Limits, OracleError
from oracles.product import Triage
from oracles.projects import Project
from oracles.store import Store

_Command = TypeVar("_Command", bound=Callable[..., None])
_FOLDER = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)
_NEW_FOLDER = click.Path(file_okay=False, resolve_path=True, path_type=Path)
_POSITIVE = click.IntRange(1)


def _options(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _from_here(_context: click.Context, _option: click.Parameter, command: str) -> str:
    """Commands run in other folders, so a relative path to the executable would be lost."""
    try:
        first, *rest = shlex.split(command)
    except ValueError:
        raise click.BadParameter("it is not a command") from None
    return shlex.join([str(Path(first).absolute()) if "/" in first else first, *rest])


_memory = click.option("--memory", default=4096, type=_POSITIVE, help="Megabytes for each step.")
_project_options = _options(
    click.argument("folder", type=_FOLDER),
    click.option("--test", required=True, help="The shell command that runs the tests, in the project's folder."),
    click.option("--build", help="The command that builds them, if it is apart."),
    click.option("--output", required=True, type=_NEW_FOLDER, help="The folder for the results."),
    click.option("--build-seconds", default=300, type=_POSITIVE, help="Processor time for each process of the build."),
    click.option("--test-seconds", default=20, type=_POSITIVE, help="The same for the tests."),
)
_triage_options = _options(
    click.option("--triage", envvar="TRIAGE", default=product.DEFAULT_COMMAND, callback=_from_here, show_envvar=True),
    click.option("--timeout", default=60.0, type=click.FloatRange(0, min_open=True), help="For each run of triage."),
)
_seed_options = _options(
    click.option("--count", default=100, type=_POSITIVE, help="Stop when this many faults are kept."),
    click.option("--seed", default=0, help="For the order in which mutants are tried."),
    click.option("--mutation", multiple=True, type=click.Choice(list(MUTATIONS)), help="Repeatable. Default: all."),
    click.option("--exclude", multiple=True, default=["*test*"], help="Repeatable. Leave these files unchanged."),
    click.option("--no-alloc-fail", is_flag=True, help="Make no allocation fail."),
    *(
        click.option(f"--{name}", default=command, callback=_from_here, help="The command for this analyzer.")
        for name, command in analyzers.DEFAULT_COMMANDS.items()
    ),
    click.option("--analyzer-seconds", default=30, type=_POSITIVE, help="Processor time for each analyzer."),
)
_judge_options = _options(
    click.option("--jobs", default=1, type=_POSITIVE, help="Runs of triage at a time."),
    click.option("--label", default="triage", help="Names this run. Faults with verdicts under it are skipped."),
    click.option("--sample", type=_POSITIVE, help="Triage only this many faults, the same ones each time."),
)


@click.group(context_settings={"show_default": True})
def main() -> None:
    """Hold triage against native runs of a project's tests. Exits 1 on a wrong verdict, and 2 if a step fails."""


@main.command("coverage")
@_project_options
@_triage_options
@_memory
def coverage_command(**options: Any) -> None:
    """No line that the tests run may be proved dead."""
    project, output = _project(options), options["output"]
    if output.is_dir() and any(output.iterdir()) and not (output / "ran.txt").is_file():
        raise OracleError(f"{output}: it is not empty, and holds no coverage; choose another --output")
    output.mkdir(parents=True, exist_ok=True)
    (output / "ran.txt").touch()
    result = coverage.compare(project, _triage(options), output)
    for place in result.wrong:
        click.echo(f"WRONG {place} ran, but was proved dead: {result.dead[place]}")
    counts = f"{len(result.ran)} lines ran, {len(result.dead)} were proved dead, {len(result.wrong)} both"
    click.echo(f"{project.folder.name}: {counts}. The run is in {output}.")
    sys.exit(int(bool(result.wrong)))


@main.command("faults")
@_project_options
@_seed_options
@_triage_options
@_judge_options
@_memory
def faults_command(**options: Any) -> None:
    """No seeded fault may be refuted. This is `seed`, then `judge`."""
    _seed(options)
    _judge([options["output"]], options)


@main.command("seed")
@_project_options
@_seed_options
@_memory
def seed_command(**options: Any) -> None:
    """Store faults that a sanitizer shows, with their alarms. Goes on where it stopped."""
    _seed(options)


@main.command("judge")
@click.argument("outputs", nargs=-1, required=True, type=_FOLDER)
@_triage_options
@_judge_options
@_memory
def judge_command(outputs: Sequence[Path], **options: Any) -> None:
    """Triage the faults that `seed` stored in these folders."""
    _judge(outputs, options)


def _project(options: dict[str, Any]) -> Project:
    folder, output = options["folder"], options["output"]
    if output.is_relative_to(folder) or folder.is_relative_to(output):
        raise OracleError(f"{output}: --output must be apart from the project's folder, which is never changed")
    projects.read_entries(folder)
    limits = (Limits(options[name], options["memory"]) for name in ("build_seconds", "test_seconds"))
    return Project(folder, options["build"] or "", options["test"], *limits)


def _triage(options: dict[str, Any]) -> Triage:
    return Triage(options["triage"], options["timeout"], options["memory"])


def _seed(options: dict[str, Any]) -> None:
    project, store = _project(options), Store(options["output"])
    store.open_for(project.folder)
    project = replace(project, folder=store.check_out(store.scratch / "original"))
    limits = Limits(options["analyzer_seconds"], options["memory"])
    working = []
    for name in analyzers.DEFAULT_COMMANDS:
        analyzer = Analyzer(name, options[name], limits)
        if analyzer.works(store.scratch):
            working.append(analyzer)
        else:
            click.echo(f"Going on without {name}: `{analyzer.command}` is missing or writes no SARIF. See --{name}.")
    mutations = list(options["mutation"] or MUTATIONS)
    if "drop_initialization" in mutations and not shutil.which("valgrind"):
        mutations.remove("drop_initialization")
        click.echo("Going on without drop_initialization: valgrind is not on the PATH.")
    fail_allocations = not options["no_alloc_fail"]
    plan = seeding.Plan(options["count"], options["seed"], mutations, options["exclude"], fail_allocations, working)
    seeding.Seeder(project, store, plan).seed(click.echo)
    shutil.rmtree(store.scratch)
    click.echo(f"{store.name}: {len(store.faults())} faults are in {store.folder}.")


def _judge(outputs: Sequence[Path], options: dict[str, Any]) -> None:
    if not options["label"].replace("-", "_").isidentifier():
        raise OracleError("--label must be a word of letters, digits and dashes that starts with a letter")
    cases = [judging.Case(store, *fault) for store in map(Store, outputs) for fault in store.faults().items()]
    if not cases:
        raise OracleError(f"{', '.join(map(str, outputs))}: there are no faults to triage")
    # In any order, so that a run that is cut short is a fair sample too.
    random.Random(0).shuffle(cases)
    cases = cases[: options["sample"]]
    judgements = judging.judge_all(cases, _triage(options), options["label"], options["jobs"], click.echo)
    click.echo("\n" + tables.markdown(judgements))
    wrong = [each for each in judgements if each.verdict == "refuted"]
    for each in wrong:
        click.echo(f"WRONG {each.folder}: {each.analyzer}'s {each.rule} at {each.fault.place}: {each.reason}")
    failures = sorted({each.reason for each in judgements if each.verdict == judging.FAILED})
    for reason in failures:
        click.echo(f"triage failed. {reason}")
    sys.exit(1 if wrong else 2 if failures else 0)


if __name__ == "__main__":
    try:
        main()
    except (OracleError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2)
