"""The second stage of the fault oracle: triage the stored alarms. All of them are true."""

import json
import os
import shutil
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from oracles import projects
from oracles.product import Triage
from oracles.store import Fault, Store

FAILED = "failed"
"""In place of a verdict, where `triage` gave none."""


class Judgement(NamedTuple):
    project: str
    folder: Path
    fault: Fault
    analyzer: str
    rule: str
    verdict: str
    reason: str


class Case(NamedTuple):
    store: Store
    folder: Path
    fault: Fault


def judge_all(
    cases: Sequence[Case], triage: Triage, label: str, jobs: int, say: Callable[[str], None]
) -> list[Judgement]:
    """Skips the faults that already have verdicts under this label."""

    def judge(case: Case) -> list[Judgement]:
        record = case.folder / label / "verdicts.json"
        is_new = not record.is_file()
        rows = _triage(case, triage, record.parent) if is_new else json.loads(record.read_text())
        judgements = [Judgement(case.store.name, case.folder, case.fault, *row) for row in rows]
        if is_new:
            say(f"{case.store.name} {case.folder.name}: {', '.join(each.verdict for each in judgements)}")
            if all(each.verdict != FAILED for each in judgements):
                record.write_text(json.dumps(rows, indent=1))
        return judgements

    pool = ThreadPoolExecutor(jobs)
    try:
        return [judgement for judgements in pool.map(judge, cases) for judgement in judgements]
    finally:
        pool.shutdown(cancel_futures=True)


def _triage(case: Case, triage: Triage, folder: Path) -> list[tuple[str, str, str, str]]:
    root = case.store.check_out(folder / "project")
    # With its time, so that the source is no newer than the alarms on it.
    shutil.copy2(case.folder / "changed.c", root / case.fault.file)
    text = projects.relocated(projects.read(case.folder / "alarms.sarif"), case.fault.root, root)
    projects.write(folder / "alarms.sarif", text)
    runs = triage.run(["run", folder / "alarms.sarif"], root, folder)
    if runs is None:
        return [(name, "", FAILED, f"See {os.path.relpath(folder / 'triage.txt')}.") for name in case.fault.analyzers]
    rows = [
        (name, result["ruleId"], result["properties"]["triage"]["verdict"], result["properties"]["triage"]["reason"])
        for name, run in zip(case.fault.analyzers, runs, strict=False)
        for result in run["results"]
    ]
    if all(verdict != "refuted" for _, _, verdict, _ in rows):
        shutil.rmtree(root)
    return rows
