"""Loads the program with the checks that some alarms need, and gives each alarm its target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from frontends.alarms.alarm import Alarm
from frontends.llvm import Build, expand, load_program
from frontends.program import Program
from triage.commands.steps.job import Job, shortage
from triage.commands.steps.reading import made_ready
from triage.evidence.links import Links
from triage.instrument.members.member_bounds import is_about_members
from triage.mapping.index import ProgramIndex
from triage.mapping.located_alarms import LocatedAlarms
from triage.mapping.matching import map_alarms, required_checks
from triage.mapping.targets import Target
from triage.mapping.unevaluated import note_unevaluated
from triage.questions.outcomes import INTERRUPTED

_Targets = dict[Alarm, Target]
_NO_FILES = "the alarms name no source file that can be compiled; name the program's files"


class Mapped(NamedTuple):
    program: Program | None
    targets: _Targets
    is_interrupted: bool = False


def with_checks_for(located: LocatedAlarms, build: Build) -> Build:
    kinds, lines = required_checks(located.scopes)
    has_members = any(map(is_about_members, located.scopes))
    return replace(build, kinds=frozenset(kinds), reachable_lines=frozenset(lines), marks_members=has_members)


def map_onto_program(job: Job, build: Build, located: LocatedAlarms) -> Mapped:
    """If that cannot be finished, each target says why: the alarms are still to be reported."""
    program, obstacle = None, _NO_FILES
    try:
        if build.files:
            job.show("Compiling", 0, 0)
            with job.limited(build):
                program, add_probes = _load(build, located)
                index = ProgramIndex(program)
                targets = add_probes(map_alarms(located.scopes, index))
                note_unevaluated(targets, located.scopes, program, partial(expand, build))
                return Mapped(program, Links(located, index, build).applied_to(targets))
    except (TimeoutError, MemoryError) as error:
        obstacle = shortage(error, "compilation")
    except KeyboardInterrupt:
        obstacle = INTERRUPTED
    return Mapped(program, dict.fromkeys(located.scopes, Target(obstacle=obstacle)), obstacle == INTERRUPTED)


def _load(build: Build, located: LocatedAlarms) -> tuple[Program, Callable[[_Targets], _Targets]]:
    """Also returns what gives the targets their probes, which must be compiled in."""
    if not any(alarm.claim.probed for alarm in located.scopes):
        return made_ready(load_program(build)), dict
    from triage.instrument.predicates.plans import plan_probes
    from triage.instrument.predicates.probe_loading import Site, load_with_probes
    from triage.mapping.probed_targets import with_probes

    scopes = located.scopes
    sites = {alarm: [Site(scope.file, probe) for probe in plan_probes(alarm, scope)] for alarm, scope in scopes.items()}
    distinct = list(dict.fromkeys(site for group in sites.values() for site in group))
    program, made = load_with_probes(build, distinct, located.sources)
    return made_ready(program), lambda targets: {a: with_probes(t, a, sites[a], made) for a, t in targets.items()}
