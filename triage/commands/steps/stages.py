"""The first and last steps that every command's job shares."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from frontends.alarms.alarm import Alarm
from frontends.alarms.rules import Rules
from frontends.errors import InputError
from reports.annotate import annotate_result, annotate_run, strip_annotations
from reports.records import Json, Place, Result
from reports.run_scope import left_out
from reports.suppressions import is_suppressed
from triage import __version__
from triage.commands.steps.inputs import Inputs, program_of, sort_inputs
from triage.commands.steps.session import Session
from triage.mapping.analyzer_setups import Setups
from triage.mapping.located_alarms import LocatedAlarms
from triage.options import AnyPath
from triage.results.excerpts import attach_sources
from triage.results.run_report import Report
from triage.results.verdicts import display_path, is_source_name


def program_files(session: Session, given: Inputs) -> list[Path]:
    files, units = program_of(given, session.options)
    session.build = replace(session.build, units=units)
    return files


def program_only(session: Session, inputs: Sequence[AnyPath], command: str) -> list[Path]:
    given = sort_inputs(inputs)
    for path in given.alarm_files:
        raise InputError(f"{path}: not C, C++ or LLVM IR; `triage {command}` takes no alarms, `triage run` does")
    files = program_files(session, given)
    if not files:
        raise InputError("no program file among the inputs")
    return files


def read_alarms(
    session: Session, logs: Sequence[tuple[Json, Path]], files: list[Path], judges_dead_code: bool = False
) -> LocatedAlarms:
    """Each log comes with the folder that its paths start from, and loses its old annotations."""
    rules = Rules([Path(path) for path in session.options.rules])
    work = LocatedAlarms(session.options, files, session.sources, Setups(session.options), judges_dead_code)
    for log, folder in logs:
        strip_annotations(log)
        log["runs"] = log["runs"] or [_stand_in_run(has_failed=log["runs"] is None)]
        for analyzer_run in log["runs"]:
            work.add_run(analyzer_run, folder, rules)
    return work


def _stand_in_run(has_failed: bool) -> Json:
    """A log with no run has no place for our record. By SARIF 3.13.4, null `runs` mean that its writer failed."""
    return {"tool": {"driver": {"name": "an unnamed analyzer"}}} | ({} if has_failed else {"results": []})


def adopt_build_settings(session: Session, work: LocatedAlarms) -> None:
    """A log may say how its program was built."""
    session.build = work.setups.applied_to(session.build, work.program_files())
    session.note_callers(work.alarms)


@contextmanager
def must_finish(files: Sequence[Path], what: str) -> Iterator[None]:
    """For a step without which there are no targets: an empty report would look like a clean one."""
    try:
        yield
    except TimeoutError:
        raise InputError(f"{files[0]}: the time ran out during {what}; raise --timeout") from None
    except MemoryError:
        raise InputError(f"{files[0]}: the memory ran out during {what}; raise --max-memory") from None


def result_about(alarm: Alarm, result: Result, work: LocatedAlarms) -> Result:
    file = display_path(work.files[alarm]) if alarm in work.files else alarm.file.path if alarm.file else ""
    has_code = alarm in work.scopes and result.verdict != "unknown" and is_source_name(work.scopes[alarm].file)
    return replace(
        result,
        rule=alarm.rule,
        kind=alarm.claim.kinds[0].value if alarm.claim.kinds else None,
        message=alarm.message,
        place=Place(file, alarm.region.line, alarm.region.column),
        source=work.scopes[alarm].source.line(work.scopes[alarm].own_lines[0]) if has_code else "",
        evidence=result.evidence | ({"suppressed": True} if is_suppressed(alarm.result) else {}),
    )


def artifact_of(alarm: Alarm, place: Place) -> dict[str, Json]:
    return {place.file: dict(alarm.artifact)} if alarm.artifact else {}


def annotated_own_run(results: Sequence[Result], record: Json, is_own: Sequence[bool] = ()) -> Json:
    from reports.sarif_objects import own_run

    created = own_run(results, __version__)
    for target, result, is_judged in zip(created["results"], results, is_own or [True] * len(results), strict=True):
        if is_judged:
            annotate_result(target, result, {})
        else:
            leave_to_other_shard(target)
    annotate_run(created, record)
    return created


def finish_report(session: Session, log: Json, results: Sequence[Result], findings: Sequence[Result]) -> Report:
    if findings:
        log["runs"] = [*log["runs"], annotated_own_run(findings, session.record() | {"newFindings": True})]
    attach_sources(log, session.build.files, session.program, session.sources)
    skipped: dict[str, str] = {}
    for entry in left_out(log):
        skipped.setdefault(entry.place.file, entry.reason)
    return Report(tuple(results), tuple(findings), log, session.seconds, session.answers.interrupted, skipped)


def leave_to_other_shard(result: Json) -> None:
    result.setdefault("properties", {})["triage"] = {}
