"""`triage deadcode`: a program in, its dead code out. Alarms that claim dead code are judged too."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from frontends.alarms.logs import load_log
from frontends.errors import InputError
from frontends.llvm.regions import source_regions
from reports.annotate import annotate_result, annotate_run, join_logs
from reports.entries import DEAD_CODE
from reports.records import Json, Result
from reports.terminal import Progress
from triage.commands.deadcode.findings import Findings
from triage.commands.deadcode.source_blocks import decide_blocks, load_blocks
from triage.commands.steps.inputs import sort_inputs
from triage.commands.steps.session import Session
from triage.commands.steps.stages import (
    adopt_build_settings,
    annotated_own_run,
    artifact_of,
    finish_report,
    must_finish,
    program_files,
    read_alarms,
    result_about,
)
from triage.evidence.links import Links
from triage.mapping.index import ProgramIndex
from triage.mapping.located_alarms import LocatedAlarms
from triage.options import AnyPath, Options
from triage.results.run_report import Report
from triage.results.verdicts import unknown


def find_dead_code(inputs: Sequence[AnyPath], options: Options, progress: Progress | None = None) -> Report:
    session = Session("deadcode", inputs, options, progress)
    given = sort_inputs(inputs)
    logs = [load_log(path) for path in given.alarm_files]
    located = [(log, path.parent) for log, path in zip(logs, given.alarm_files, strict=True)]
    work = read_alarms(session, located, program_files(session, given), judges_dead_code=True)
    if not (files := work.program_files()):
        raise InputError("no program file among the inputs, and no dead-code alarm that names one")
    adopt_build_settings(session, work)
    with must_finish(files, "compilation"):
        program, blocks = load_blocks(session, files)
        regions = source_regions(session.build)
    decide_blocks(session, blocks)
    findings = Findings(session, program, blocks, regions)
    judged = _annotate_alarms(work, findings, Links(work, ProgramIndex(program), session.build))
    joined = join_logs(logs)
    for analyzer_run in joined["runs"] or []:
        annotate_run(analyzer_run, session.record())
    own = [replace(result, is_new=bool(logs)) for result in findings.results(besides=work.scopes.values())]
    record = session.record() | {"blocks": findings.counts()} | ({"newFindings": True} if logs else {})
    joined["runs"] = [*(joined["runs"] or []), _with_extents(annotated_own_run(own, record), own)]
    return finish_report(session, joined, [*judged, *own], session.judge().new_findings())


def _annotate_alarms(work: LocatedAlarms, findings: Findings, links: Links) -> list[Result]:
    results = []
    for alarm in work.alarms:
        result = findings.judge(work.scopes[alarm]) if alarm in work.scopes else unknown(work.problems[alarm])
        if result.verdict in ("confirmed", "bounded") and (doubt := links.doubt_on_setting(alarm)):
            result = unknown(doubt)
        elif result.verdict == "refuted" and not alarm.claim.is_checked:
            result = unknown(f"it is not established that `{alarm.rule}` means only dead code; say so with --rules")
        result = result_about(alarm, result, work)
        result = replace(result, kind=DEAD_CODE) if alarm.claim.dead_code else result
        annotate_result(alarm.result, result, artifact_of(alarm, result.place), alarm.is_open)
        results += [result] if alarm.is_open and alarm.claim.dead_code else []
    return results


def _with_extents(run: Json, results: Sequence[Result]) -> Json:
    for target, result in zip(run["results"], results, strict=True):
        extent = result.evidence["extent"]
        region = target["locations"][0]["physicalLocation"]["region"]
        region.update({key: extent[key] for key in ("endLine", "endColumn") if key in extent})
    return run
