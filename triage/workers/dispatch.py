"""Gets the answers to a job's questions: from the cache, and from searches wherever they are to run."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from frontends.program import Check, Program
from frontends.store import Store
from reports.terminal import Progress
from triage import engine
from triage.options import Options
from triage.outcomes import Answers, Outcome, Question, Settings, Statistics, Undecided
from triage.report import write_output
from triage.workers import standing
from triage.workers.pools import Pool, local_pool
from triage.workers.signals import deferred_interrupts
from triage.workers.supervisor import Supervisor
from triage.workers.task import Task

if TYPE_CHECKING:
    from triage.cache.verdicts import Verdicts

_NO_DRAWING = 'digraph search {\n  label="The search was stopped before it could be drawn.";\n}\n'


def open_cache(store: Store, job: object, program: Program, options: Options) -> Verdicts | None:
    from triage.cache.verdicts import Effort, Verdicts

    # Both of these are about the search itself.
    if options.first or options.tree is not None:
        return None
    return Verdicts(store, job, program, options.settings(0), Effort(options.timeout, options.job_count))


def answer(
    program: Program,
    questions: Sequence[Question],
    own: Sequence[Question],
    options: Options,
    deadline: float,
    cache: Verdicts | None,
    show: Progress,
) -> Answers:
    """`own` are those that this shard must answer.

    It starts on the others too, so that what is decided in the first moment is just what one run would decide.
    """
    known: dict[Check, Outcome] = {}
    left, own_left = list(questions), list(own)
    if cache:
        known, left = cache.recall(questions)
        own_left = cache.recall(own)[1]
    answers = Answers({}, Statistics(), engine.ASSUMPTIONS)
    if own_left:
        task = Task(left, options.settings(deadline), kept=frozenset(own_left) if own_left != left else None)
        answers, cut_short = _search(program, task, options, show)
    with deferred_interrupts():
        standing.add(known, answers.outcomes)
        if cache and own_left:
            tried = _checks(standing.unsettled(own_left, known)) - cut_short
            tried = {check for check in tried if known.get(check) != Undecided(engine.OUT_OF_MEMORY)}
            cache.keep(known, _checks(questions), tried)
    return replace(answers, outcomes=known, recalled=len(own) - len(own_left))


def _checks(questions: Sequence[Question]) -> set[Check]:
    return {check for question in questions for check in question.checks}


def _search(program: Program, task: Task, options: Options, show: Progress) -> tuple[Answers, set[Check]]:
    pool = _pool(program, task.settings, options)
    supervisor = Supervisor(program, pool, show)
    if options.tree is None:
        answers = supervisor.decide(task._replace(most_groups=1 if options.first else pool.most_groups))
    else:
        from triage.search.drawing import Drawing

        answers = supervisor.decide(Task(task.questions, replace(task.settings, drawing=Drawing())))
        write_output(options.tree, (supervisor.drawing or _NO_DRAWING).encode())
    return answers, supervisor.cut_short


def _pool(program: Program, settings: Settings, options: Options) -> Pool:
    if options.scheduler is None:
        return local_pool(program, options.job_count, options.max_memory)
    from triage.workers.cluster import Cluster, connect

    return Cluster(
        connect(options.scheduler, max(settings.deadline - time.monotonic(), 1)), program, options.max_memory
    )
