"""Runs the product on a program in some mode, and compares each verdict with the truth."""

import json
import random
import tempfile
import traceback
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import triage
from reports.records import VERDICTS
from tests.differential.generator import generate
from tests.differential.listing import calibrate, plain
from tests.differential.native import Truth, explore
from tests.differential.parts import ONLY_REFUTING, alone

FATAL_KINDS = ("assertion", "division_by_zero", "index_bound", "mem_access")
FATAL_KINDS += ("null_dereference", "use_after_free", "double_free")


@dataclass(frozen=True)
class Case:
    family: str
    seed: int
    lines: list
    truth: Truth


@dataclass(frozen=True)
class Mode:
    strategy: str | None = None
    interpolation: str = "wp"
    slice: bool = True
    unwind: int | None = None
    seed: int = 0
    kinds: tuple[str, ...] = FATAL_KINDS
    """The targets. With none, every check is one."""
    only: str = ""
    """The text of the one assertion that is the target, which leaves the slicer most to do."""
    part: str = "all"
    """Of the engine."""

    def arguments(self):
        words = [f"--strategy {self.strategy}"] * bool(self.strategy) + [f"--interpolation {self.interpolation}"]
        words += ["--no-slice"] * (not self.slice) + [f"--unwind {self.unwind}"] * (self.unwind is not None)
        return " ".join([*words, f"--seed {self.seed}"])


@dataclass(frozen=True)
class Disagreement:
    problem: str
    """`wrong VERDICT`, `undecided`, `missed` or `crash`."""
    line: int
    kind: str
    detail: str


@dataclass
class Comparison:
    disagreements: list[Disagreement] = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)


def make_cases(family, seeds):
    """Leaves out the few seeds whose programs have too many states for the native search."""
    drafts = [generate(family, seed) for seed in seeds]
    programs = {
        seed: calibrate(draft, truth.observed, random.Random(seed))
        for seed, draft, truth in zip(seeds, drafts, explore(drafts), strict=True)
        if truth
    }
    truths = explore(list(programs.values()))
    return [Case(family, *item, truth) for item, truth in zip(programs.items(), truths, strict=True) if truth]


def modes(case, part="all"):
    """Every strategy and interpolation, with and without slicing, and two bounds. The first few vary most.

    Of these, only the slicing and the targets mean anything to the prover.
    """
    rng = random.Random(case.seed)
    searches = list(product([None, "dfs", "random"], [True, False]))
    rng.shuffle(searches)
    settings = [(*searches[(i + j) % 6], how, None) for i in range(6) for j, how in enumerate(["wp", "core", "none"])]
    settings.insert(1, (*rng.choice(searches), "wp", rng.randint(1, 3)))
    settings.append((*rng.choice(searches), rng.choice(["core", "none"]), rng.randint(0, 5)))
    if part in ONLY_REFUTING:
        settings = [(None, (case.seed + i) % 3 > 0, "wp", None) for i in range(len(settings))]
    assertions = [line.text for line in case.lines if line.text.startswith("assert(")]
    for strategy, is_sliced, interpolation, unwind in settings:
        kinds = rng.choice([FATAL_KINDS, FATAL_KINDS, ("assertion",), ()])
        only = rng.choice(assertions) if assertions and rng.random() < 0.25 else ""
        yield Mode(strategy, interpolation, is_sliced, unwind, rng.randrange(100), kinds, only, part)


def compare(case, mode, timeout):
    try:
        with alone(mode.part):
            report = _triage(case, mode, timeout)
    except Exception as error:
        if isinstance(error, triage.InputError) and "the time ran out" in str(error):
            return Comparison(counts=Counter(unfinished=1))
        return Comparison([Disagreement("crash", 0, "", traceback.format_exc(limit=-4))], Counter(runs=1))
    statistics = report.sarif["runs"][0]["properties"]["triage"]["stats"]
    comparison = Comparison(counts=Counter(runs=1, nodes=statistics["nodes"], subsumed=statistics["subsumed"]))
    judged = [result for result in (*report.results, *report.findings) if _has_truth(case, result)]
    # A line can have several checks of one kind, and the native build only says whether one of them fails.
    groups = {}
    for result in judged:
        groups.setdefault((result.place.line, result.kind), []).append(result)
    for target, results in groups.items():
        result = min(results, key=lambda result: VERDICTS.index(result.verdict))
        comparison.counts[result.verdict] += 1
        if problem := _problem(case, mode, result, case.truth.faults.get(target)):
            comparison.disagreements.append(Disagreement(problem, *target, result.reason))
    for line, kind in sorted(case.truth.faults.keys() - groups.keys()):
        if not mode.only and kind in (mode.kinds or (kind,)):
            comparison.disagreements.append(Disagreement("missed", line, kind, "It fails, but has no check."))
    return comparison


def _has_truth(case, result):
    if result.kind == "signed_overflow":
        return "signed_overflow" in case.lines[result.place.line - 1].native
    return result.kind in FATAL_KINDS


def _problem(case, mode, result, iterations_to_fail):
    fails, verdict = iterations_to_fail is not None, result.verdict
    if verdict == ("refuted" if fails else "confirmed") or verdict == "possible":
        return f"wrong {verdict}"
    if verdict == "bounded" and fails:
        covered = result.evidence["bound"]["iterations"]
        # A total is over the slice, which makes no more iterations than the whole program.
        is_total = "in all" in result.reason
        if covered is None or (iterations_to_fail.total if is_total else iterations_to_fail.each) <= covered:
            return "wrong bounded"
    is_open = verdict == "unknown" or (verdict == "bounded" and mode.unwind is None)
    if "fix that one first" in result.reason:  # The native search stops at the overrun, so it cannot say.
        has_overrun = any(kind in ("index_bound", "mem_access", "use_after_free") for _, kind in case.truth.faults)
        return None if has_overrun else "undecided"
    return "undecided" if is_open and case.family == "terminating" and mode.part not in ONLY_REFUTING else None


def _triage(case, mode, timeout):
    options = {name: getattr(mode, name) for name in ("strategy", "interpolation", "slice", "unwind", "seed")}
    with tempfile.TemporaryDirectory() as folder:
        source, alarms = Path(folder, "program.c"), Path(folder, "alarms.sarif")
        source.write_text(plain(case.lines))
        if not mode.only:
            return triage.check(source, kinds=mode.kinds, timeout=timeout, **options)
        numbers = [number for number, line in enumerate(case.lines, 1) if line.text == mode.only]
        places = [{"artifactLocation": {"uri": source.as_uri()}, "region": {"startLine": n}} for n in numbers]
        results = [
            {"ruleId": "assertion", "message": {"text": "may fail"}, "locations": [{"physicalLocation": place}]}
            for place in places
        ]
        runs = [{"tool": {"driver": {"name": "differential"}}, "results": results}]
        alarms.write_text(json.dumps({"version": "2.1.0", "runs": runs}))
        return triage.run(alarms, source, timeout=timeout, **options)
