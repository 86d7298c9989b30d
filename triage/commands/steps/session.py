"""One job's use of the compiler and the engine, under one deadline."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from frontends.alarms.alarm import Alarm
from frontends.alarms.framac import is_framac
from frontends.llvm import Build, load_program
from frontends.llvm.processes import Processes
from frontends.llvm.sources import unit_record
from frontends.program import Kind, Product, Program
from frontends.store import Store
from reports.records import Json
from reports.terminal import Progress
from triage.options import AnyPath, Options
from triage.parallel.watchdog import within_limits
from triage.questions.outcomes import Answers, Question, Statistics
from triage.results.run_report import write_output
from triage.results.verdicts import Judge, display_path, is_source_name
from triage.source.alarm_scope import Sources

_MAX_FILES_NAMED = 8
_SECONDS_TO_REPORT_ONE = 0.0004
_GREATEST_SLOWDOWN = 3


class Session:
    def __init__(self, command: str, inputs: Sequence[AnyPath], options: Options, progress: Progress | None) -> None:
        self.options = options
        self.sources = Sources()
        self.program: Program | None = None
        self.answers = Answers({}, Statistics())
        self.unanalyzed: list[Path] = []
        """The files that the bundled analyzer did not finish."""
        self.show: Progress = progress or (lambda activity, settled, total: None)
        self._command = command
        self._inputs = [os.fspath(path) for path in inputs]
        self._started, self._processor_time = time.monotonic(), time.process_time()
        self.build = Build(
            files=(),
            flags=tuple(options.flags),
            target=options.target,
            entries=tuple(options.entries),
            program=options.program,
            accepted=frozenset(options.accept),
            allocation_may_fail=options.allocation_may_fail,
            deadline=self._started + options.timeout,
            store=Store(folder) if (folder := options.cache_folder) else None,
            processes=Processes(options.job_count),
        )

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def skipped(self) -> dict[str, str]:
        """The files that were left out of the program, each with the cause."""
        return {display_path(file): cause for file, cause in self.program.skipped.items()} if self.program else {}

    def note_callers(self, alarms: Collection[Alarm]) -> None:
        """Frama-C's alarms are about the runs of `main`; other analyzers look at each function by itself."""
        functions = frozenset(alarm.function for alarm in alarms if alarm.is_open) - {""}
        if functions and all(is_framac(alarm.tool) for alarm in alarms):
            self.build = replace(self.build, reached=functions)

    def prepare(
        self, files: Sequence[Path], kinds: Collection[Kind] | None, lines: Collection[tuple[str, int]]
    ) -> None:
        """`kinds` are the checks to emit beside the fatal ones; None for the usual set."""
        self.show("Compiling", 0, 0)
        kinds = self.build.kinds if kinds is None else frozenset(kinds)
        self.build = replace(self.build, files=tuple(files), kinds=kinds, reachable_lines=frozenset(lines))

    def load(
        self, files: Sequence[Path], kinds: Collection[Kind] | None, lines: Collection[tuple[str, int]] = ()
    ) -> Program:
        self.prepare(files, kinds, lines)
        with self.limited():
            return self.adopt(load_program(self.build))

    def adopt(self, program: Program) -> Program:
        program.skipped = {file: _without_foreign_text(cause) for file, cause in program.skipped.items()}
        if program.volatiles.reads:
            from triage.instrument.volatile_reads import settle_volatile_reads

            settle_volatile_reads(program)
        self.program = program
        return program

    def limited(self) -> AbstractContextManager[None]:
        """Raises `TimeoutError` or `MemoryError` in the block, once a limit is passed."""
        return within_limits(self.build, self.options.max_memory)

    def decide(self, questions: Sequence[Question], own: Sequence[Question] | None = None) -> None:
        """`own` are the questions of this shard."""
        distinct = list(dict.fromkeys(questions))
        own = distinct if own is None else list(dict.fromkeys(own))
        if not own or self.program is None:
            self._draw_nothing()
            return
        self.answers = self.answer(self.program, distinct, own)

    def answer(self, program: Program, questions: Sequence[Question], own: Sequence[Question]) -> Answers:
        """`program` may be a changed copy of the session's own."""
        ask = partial(self._ask, draws=program is self.program)
        if not program.other_callers or self.options.tree is not None:
            return ask(program, questions, own, 1)
        from triage.commands.steps.mains_first import answer_mains_first

        return answer_mains_first(program, questions, own, ask, self.build.deadline, self.options.first)

    def _ask(
        self, program: Program, questions: Sequence[Question], own: Sequence[Question], share: float, draws: bool
    ) -> Answers:
        from triage.parallel.dispatch import answer, open_cache

        self.show("Searching", 0, len(own))
        cache, build = None, self.build
        options = self.options if draws else replace(self.options, tree=None)
        if build.store:
            files = sorted(map(os.path.abspath, build.files))
            job = self._command, options.shard, bool(options.scheduler), files, options.program
            with suppress(TimeoutError, MemoryError):
                with self.limited():
                    opened = open_cache(build.store, job, program, replace(options, timeout=share * options.timeout))
                cache = opened
        deadline = build.deadline - self._seconds_to_report(len(questions))
        deadline -= (1 - share) * max(deadline - time.monotonic(), 0)
        return answer(program, questions, own, options, deadline, cache, self.show)

    def _seconds_to_report(self, count: int) -> float:
        """It takes longer on a busy machine, as the work so far shows."""
        slowdown = self.seconds / max(time.process_time() - self._processor_time, 0.01)
        seconds = _SECONDS_TO_REPORT_ONE * count * min(max(slowdown, 1), _GREATEST_SLOWDOWN)
        return min(seconds, self.options.timeout / 2)

    def _draw_nothing(self) -> None:
        if self.options.tree is not None:
            from triage.engine.dsei.drawing import Drawing

            write_output(self.options.tree, Drawing().dot().encode())

    def judge(self) -> Judge:
        assumptions = [self._scope_of_verdicts(self.program), *self.program.assumptions] if self.program else []
        return Judge(self.answers, assumptions, self.sources)

    def record(self) -> Json:
        """All that is needed to build the same program again."""
        statistics, build = self.answers.statistics, self.build
        return {
            "command": self._command,
            "inputs": self._inputs,
            "workingDirectory": os.getcwd(),
            "options": self.options.to_json(),
            "program": {
                "files": [display_path(file) for file in build.files],
                "flags": list(build.flags),
                "units": list(map(unit_record, build.units)),
                "skipped": self.skipped,
                "target": build.target,
                "programs": list(map(_product_record, self.program.products if self.program else ())),
                "entries": list(self.program.entries if self.program else build.entries),
            },
            **({"shard": self.options.shard} if self.options.shard else {}),
            **({"unanalyzed": list(map(display_path, self.unanalyzed))} if self.unanalyzed else {}),
            "interrupted": self.answers.interrupted,
            "stats": {
                "nodes": statistics.nodes,
                "subsumed": statistics.subsumed,
                "solverCalls": statistics.solver_calls,
                "cached": self.answers.recalled,
                "seconds": round(self.seconds, 3),
            },
        }

    def _scope_of_verdicts(self, program: Program) -> str:
        files = _listed([display_path(file) for file in self.build.files], "files")
        flags = f" with `{' '.join(self.build.flags)}`" if self.build.flags else ""
        target = self.build.target or ("the database's target" if self.build.units else "the default target")
        entries = _listed(program.entries, "entry points")
        return f"The program is {files}, compiled for {target}{flags}, and runs start at {entries}."


def _product_record(product: Product) -> Json:
    main = display_path(product.main) if product.main else None
    cause = {"cause": product.cause} if product.cause else {}
    return {"name": product.name, "main": main, "files": list(map(display_path, product.files)), **cause}


def _without_foreign_text(cause: str) -> str:
    """A compiler's error quotes its file, and `#include` can name any."""
    error = re.search(r"(\S+):\d+:\d+: (fatal )?error: ", cause)
    return f"{cause[: error.end()]}this file is not C" if error and not is_source_name(error[1]) else cause


def _listed(names: Sequence[str], plural: str) -> str:
    if len(names) > _MAX_FILES_NAMED:
        return f"the {len(names)} {plural} in this run's record"
    return ", ".join(f"`{name}`" for name in names)
