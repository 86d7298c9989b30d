"""The three jobs: alarms and a program in, verdicts and an annotated log out."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path

from frontends.alarms.alarm import Alarm
from frontends.alarms.logs import load_log
from frontends.errors import InputError
from frontends.llvm import analyze, expand, load_program
from frontends.program import Check, Kind, Location
from reports.annotate import annotate_result, annotate_run, join_logs
from reports.records import Json
from reports.terminal import Progress
from triage.commands.steps import overrun_rounds
from triage.commands.steps.inputs import sort_inputs
from triage.commands.steps.session import Session
from triage.commands.steps.stages import (
    adopt_build_settings,
    annotated_own_run,
    artifact_of,
    finish_report,
    leave_to_other_shard,
    must_finish,
    program_files,
    program_only,
    read_alarms,
    result_about,
)
from triage.evidence.gap_reach import Gaps
from triage.evidence.links import Links
from triage.instrument.members.member_bounds import is_about_members
from triage.mapping.index import ProgramIndex
from triage.mapping.located_alarms import LocatedAlarms
from triage.mapping.targets import Target, map_alarms, required_checks
from triage.mapping.unevaluated import note_unevaluated
from triage.options import AnyPath, Options
from triage.parallel.signals import deferred_interrupts
from triage.questions.outcomes import Question
from triage.questions.shards import share_of
from triage.results.run_report import Report
from triage.results.verdicts import unknown
from triage.source.alarm_scope import Scope

_SHARE_AFTER_ANALYZER = 0.25


def run(inputs: Sequence[AnyPath], options: Options, progress: Progress | None = None) -> Report:
    session = Session("run", inputs, options, progress)
    given = sort_inputs(inputs)
    if not given.alarm_files:
        raise InputError("no alarm file among the inputs; to work without an analyzer, use `triage scan` or `check`")
    return _triage(
        session, [(load_log(path), path.parent) for path in given.alarm_files], program_files(session, given)
    )


def scan(inputs: Sequence[AnyPath], options: Options, progress: Progress | None = None) -> Report:
    session = Session("scan", inputs, options, progress)
    files = program_only(session, inputs, "scan")
    session.show("Running the Clang Static Analyzer", 0, 0)
    with must_finish(files, "the analyzer"), session.limited():
        deadline = session.build.deadline - _SHARE_AFTER_ANALYZER * options.timeout
        logs, session.unanalyzed = analyze(replace(session.build, files=tuple(files), deadline=deadline))
    return _triage(session, [(log, Path()) for log in logs], files, is_own_scan=True)


def check(inputs: Sequence[AnyPath], options: Options, progress: Progress | None = None) -> Report:
    session = Session("check", inputs, options, progress)
    files = program_only(session, inputs, "check")
    kinds = set(map(Kind, options.kinds))
    with must_finish(files, "compilation"):
        program = session.load(files, kinds or None)
    if Kind.MEMORY_LEAK in kinds:
        from triage.instrument.leaks.allocation_checks import check_allocations

        check_allocations(program)
    groups: dict[tuple[Location, Kind], list[Check]] = defaultdict(list)
    for item in program.checks:
        if not kinds or item.kind in kinds:
            groups[item.location, item.kind].append(item)
    gaps = Gaps(program)
    targets = {
        group[0]: gaps.applied_to(Target(frozenset(group), frozenset(group))) for _, group in sorted(groups.items())
    }
    own = set(share_of(list(targets), options.shard))
    overrun_rounds.decide(
        session, _questions(targets.values()), _questions(targets[item] for item in targets if item in own)
    )
    with deferred_interrupts():
        judge = session.judge()
        # Those of other shards are judged too, so that none is taken for a new finding.
        results = [judge.about(item, judge.judge(target)) for item, target in targets.items()]
        is_own = [item in own for item in targets]
        log = join_logs([])
        log["runs"] = [annotated_own_run(results, session.record(), is_own)]
        return finish_report(session, log, list(compress(results, is_own)), judge.new_findings())


def _questions(targets: Iterable[Target]) -> list[Question]:
    return [question for target in targets for question in target.questions()]


def _triage(
    session: Session, logs: Sequence[tuple[Json, Path]], files: list[Path], is_own_scan: bool = False
) -> Report:
    work = read_alarms(session, logs, files)
    work.with_known_flags.update(work.alarms if is_own_scan else ())
    own = _own_alarms(work, session.options.shard)
    targets = _decide(session, work, own)
    with deferred_interrupts():
        return _annotate(session, [log for log, _ in logs], work, targets, own)


def _own_alarms(work: LocatedAlarms, shard: str | None) -> set[Alarm]:
    """Goes by the logs alone, which are the same on each shard's machine."""
    alarms = sorted(work.alarms, key=lambda alarm: (alarm.file.path if alarm.file else "", alarm.region.line))
    decidable = [alarm for alarm in alarms if alarm.is_open and (alarm.claim.kinds or alarm.claim.probed)]
    chosen = set(decidable)
    return {*share_of(decidable, shard), *share_of([alarm for alarm in alarms if alarm not in chosen], shard)}


def _annotate(
    session: Session, logs: Sequence[Json], work: LocatedAlarms, targets: Mapping[Alarm, Target], own: Collection[Alarm]
) -> Report:
    judge = session.judge()
    results = []
    for alarm in work.alarms:
        result = judge.judge(targets[alarm]) if alarm in targets else unknown(work.problems[alarm])
        if alarm not in own:  # It was judged only so that it is not taken for a new finding.
            leave_to_other_shard(alarm.result)
            continue
        result = result_about(alarm, result, work)
        annotate_result(alarm.result, result, artifact_of(alarm, result.place), alarm.is_open)
        results += [result] if alarm.is_open else []
    joined = join_logs(logs)
    for analyzer_run in joined["runs"] or []:
        annotate_run(analyzer_run, session.record())
    return finish_report(session, joined, results, judge.new_findings())


def _decide(session: Session, work: LocatedAlarms, own: Collection[Alarm]) -> dict[Alarm, Target]:
    """A target for each alarm that has a scope, with the engine's answers left in `session`."""
    files = work.program_files()
    obstacle = "the alarms name no source file that can be compiled; name the program's files"
    adopt_build_settings(session, work)
    try:
        if files:
            with session.limited():
                index, targets = _targets(session, files, work.scopes)
                note_unevaluated(targets, work.scopes, index.program, partial(expand, session.build))
                targets = Links(work, index, session.build).applied_to(targets)
            overrun_rounds.decide(
                session, _questions(targets.values()), _questions(targets[a] for a in targets if a in own)
            )
            return targets
    except TimeoutError:
        obstacle = "the time ran out during compilation; raise --timeout"
    except MemoryError:
        obstacle = "the memory ran out during compilation; raise --max-memory"
    except KeyboardInterrupt:
        session.answers.interrupted = True
        obstacle = "the run was interrupted"
    return dict.fromkeys(work.scopes, Target(obstacle=obstacle))


def _targets(
    session: Session, files: Sequence[Path], scopes: Mapping[Alarm, Scope]
) -> tuple[ProgramIndex, dict[Alarm, Target]]:
    kinds, lines = required_checks(scopes)
    session.prepare(files, kinds, lines)
    session.build = replace(session.build, marks_members=any(map(is_about_members, scopes)))
    if not any(alarm.claim.probed for alarm in scopes):
        index = ProgramIndex(session.adopt(load_program(session.build)))
        return index, map_alarms(scopes, index)
    from triage.instrument.predicates.plans import plan_probes
    from triage.instrument.predicates.probe_loading import Site, load_with_probes
    from triage.mapping.probed_targets import with_probes

    sites = {alarm: [Site(scope.file, probe) for probe in plan_probes(alarm, scope)] for alarm, scope in scopes.items()}
    distinct = list(dict.fromkeys(site for group in sites.values() for site in group))
    program, made = load_with_probes(session.build, distinct, session.sources)
    index = ProgramIndex(session.adopt(program))
    targets = map_alarms(scopes, index)
    return index, {alarm: with_probes(target, alarm, sites[alarm], made) for alarm, target in targets.items()}
