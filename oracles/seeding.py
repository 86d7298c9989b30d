"""The first stage of the fault oracle: mutate, keep what a sanitizer shows, and collect the alarms about it."""

import difflib
import hashlib
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

from oracles import gcov, matching, mutations, projects, sarif
from oracles.analyzers import Analyzer
from oracles.mutations import Mutant
from oracles.projects import Place, Project
from oracles.sanitizers import Finding, SanitizedBuild
from oracles.sarif import Json
from oracles.store import Fault, Store

# The allocation that a null test guards is nearly always among the last few before it.
_FAILURES_TRIED = 3
# Clang follows calls about this deep, so it gains nothing by starting further out.
_CLANG_STARTS = 4


@dataclass(frozen=True)
class Plan:
    count: int
    seed: int
    mutations: Sequence[str]
    excluded: Sequence[str]
    fail_allocations: bool
    analyzers: Sequence[Analyzer]


class Seeder:
    def __init__(self, project: Project, store: Store, plan: Plan) -> None:
        self._project, self._store, self._plan = project, store, plan
        self._coverage = gcov.measure(project, store.scratch / "coverage")
        self._baselines: dict[tuple[bool, int], list[Finding]] = {}
        self._builds: dict[tuple[str, bool], SanitizedBuild] = {}

    def seed(self, say: Callable[[str], None]) -> None:
        """Takes the next mutant from the mutation with the fewest faults, until there are enough or none is left."""
        tried, kept = self._store.tried(), Counter(fault.mutation for fault in self._store.faults().values())
        waiting: dict[str, list[Mutant]] = {mutation: [] for mutation in self._plan.mutations}
        for mutant in sorted(self._mutants(), key=lambda mutant: _digest(self._plan.seed, _name(mutant))):
            if mutant.mutation in waiting and _name(mutant) not in tried:
                waiting[mutant.mutation].append(mutant)
        while any(waiting.values()) and sum(kept[mutation] for mutation in waiting) < self._plan.count:
            mutant = waiting[min(filter(waiting.get, waiting), key=kept.__getitem__)].pop()
            if fault := self._try(mutant):
                kept[mutant.mutation] += 1
                say(f"{_name(mutant)}: {fault.kind} at {fault.place}, raised by {', '.join(fault.analyzers)}")
            else:
                self._store.discard(_name(mutant))
        say("Mutants not tried: " + ", ".join(f"{mutation} {len(left)}" for mutation, left in waiting.items()))

    def _mutants(self) -> Iterator[Mutant]:
        for file in sorted(projects.read_entries(self._project.folder).keys() & self._coverage.keys()):
            if not any(fnmatch(file, pattern) for pattern in self._plan.excluded):
                yield from mutations.find(file, projects.read(self._project.folder / file), self._coverage[file])

    def _try(self, mutant: Mutant) -> Fault | None:
        valgrind = mutant.mutation == "drop_initialization"
        build = self._build("changed", valgrind)
        path = build.root / mutant.file
        source = projects.read(path)
        projects.write(path, mutant.apply(source))
        try:
            if build.compile().status:
                return None
            for failing in (0, *self._failures(mutant)):
                shown = build.findings(failing)
                known = self._baseline(valgrind, failing) if shown else []
                new = [finding for finding in shown if not any(_same(finding, old) for old in known)]
                if new and (not valgrind or _reads(new[0].stack[0], mutant, build.root)):
                    return self._keep(mutant, new[0], failing, build.root, source)
            return None
        finally:
            projects.write(path, source)

    def _build(self, role: str, valgrind: bool) -> SanitizedBuild:
        if (role, valgrind) not in self._builds:
            folder = self._store.scratch / f"{role}-{'valgrind' if valgrind else 'asan'}"
            self._builds[role, valgrind] = SanitizedBuild(self._project, folder, valgrind=valgrind)
        return self._builds[role, valgrind]

    def _baseline(self, valgrind: bool, failing: int) -> list[Finding]:
        if (valgrind, failing) not in self._baselines:
            self._baselines[valgrind, failing] = self._build("unchanged", valgrind).findings(failing)
        return self._baselines[valgrind, failing]

    @cached_property
    def _allocations(self) -> list[tuple[int, tuple[Place, ...]]]:
        return self._build("unchanged", False).allocations()

    def _failures(self, mutant: Mutant) -> list[int]:
        """The allocations that the mutant's function makes last before the dropped test."""
        if mutant.mutation != "drop_null_test" or not self._plan.fail_allocations:
            return []
        near = sorted(
            (mutant.line - frame.line, depth, number)
            for number, stack in self._allocations
            for depth, frame in enumerate(stack)
            if mutant.shares_function_with(frame) and frame.line <= mutant.line
        )
        return list(dict.fromkeys(number for _, _, number in near))[:_FAILURES_TRIED]

    def _keep(self, mutant: Mutant, finding: Finding, failing: int, root: Path, source: str) -> Fault:
        changed = mutant.apply(source)
        before, after = (re.findall(".*\n|.+", text) for text in (source, changed))
        patch = difflib.unified_diff(before, after, mutant.file, mutant.file)
        files = {"changed.c": changed, "fault.patch": "".join(patch), "sanitizer.txt": finding.report}
        entry = projects.read_entries(root)[mutant.file]
        raised: list[tuple[str, Json]] = []
        unfinished = []
        functions = self._functions(mutant, finding)
        for analyzer in self._plan.analyzers if functions else ():
            runs = analyzer.analyze(root / mutant.file, entry, functions, self._store.scratch / "analyzer.sarif")
            if runs is None:
                unfinished.append(analyzer.name)
                continue
            files[f"{analyzer.name}.sarif"] = _log(runs)
            for run in runs:
                results = [r for r in run["results"] if matching.is_about(r, finding, mutant, entry.directory, root)]
                if results:
                    raised.append((analyzer.name, {**run, "results": results}))
                    break
        raised = raised or [("own", sarif.own_alarm(finding.kind, finding.stack[0], root))]
        files["alarms.sarif"] = _log([run for _, run in raised])
        names, place = [name for name, _ in raised], str(finding.stack[0])
        fault = Fault(
            mutant.mutation, mutant.file, mutant.line, finding.kind, place, failing, names, unfinished, str(root)
        )
        self._store.keep(_name(mutant), fault, files)
        return fault

    def _functions(self, mutant: Mutant, finding: Finding) -> list[str]:
        """Those of the changed file from which an analyzer could see the fault. None if it lies in another file."""
        functions = sorted(self._coverage[mutant.file].functions)
        lines = [frame.line for frame in finding.stack if frame.file == mutant.file]
        on_stack = [each.name for line in lines for each in functions if each.first <= line <= each.last]
        return list(dict.fromkeys([mutant.function.name, *on_stack]))[:_CLANG_STARTS] if on_stack else []


def _same(one: Finding, other: Finding) -> bool:
    """One allocation wrapper serves many leaks, so they are told apart by their whole stacks."""
    return one == other if one.kind == "memory_leak" else (one.kind, one.stack[0]) == (other.kind, other.stack[0])


def _reads(place: Place, mutant: Mutant, root: Path) -> bool:
    """Valgrind reports where a value is used, which may be far from the uninitialised read that the product checks."""
    line = projects.read(root / place.file).split("\n")[place.line - 1]
    before = r"\b" if mutant.shares_function_with(place) else r"(->|\.)"
    return bool(re.search(rf"{before}{mutant.edit.name}\b(?!\s*=[^=])", line))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _name(mutant: Mutant) -> str:
    stem = re.sub(r"\W", "_", Path(mutant.file).stem)
    return f"{mutant.mutation}-{stem}-{mutant.line}-{_digest(mutant.file, *mutant.edit)[:6]}"


def _log(runs: list[Json]) -> str:
    return json.dumps({"version": "2.1.0", "runs": runs})
