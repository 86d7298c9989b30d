"""The coverage oracle: no line that the tests ran may be proved dead."""

import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from oracles import gcov, projects, sarif
from oracles.processes import OracleError
from oracles.product import Triage
from oracles.projects import Place, Project
from oracles.sarif import Json


@dataclass(frozen=True)
class Comparison:
    ran: set[Place]
    dead: dict[Place, str]
    """With the reason that `triage` gave."""

    @property
    def wrong(self) -> list[Place]:
        return sorted(self.ran & self.dead.keys())


def compare(project: Project, triage: Triage, output: Path) -> Comparison:
    measured = gcov.measure(project, output / "scratch")
    shutil.rmtree(output / "scratch")
    ran = {Place(file, line) for file, coverage in measured.items() for line in coverage.lines}
    projects.write(output / "ran.txt", "".join(f"{place}\n" for place in sorted(ran)))
    root = projects.copy(project.folder, output / "project")
    runs = triage.run(["deadcode"], root, output)
    if runs is None:
        raise OracleError(f"triage deadcode failed; see {output / 'triage.txt'}")
    dead = {
        place: result["properties"]["triage"]["reason"]
        for run in runs
        for result in run["results"]
        if result["ruleId"] == "dead_code" and result["properties"]["triage"]["verdict"] == "confirmed"
        for place in _whole_lines(result["locations"][0], root)
    }
    return Comparison(ran, dead)


def _whole_lines(location: Json, root: Path) -> Iterator[Place]:
    """gcov counts a line if any of it ran, so a line with code outside the range says nothing."""
    file, first = sarif.place_of(location, root, root)
    region = location["physicalLocation"]["region"]
    last = region.get("endLine", first)
    lines = projects.read(root / file).split("\n")
    for number in range(first, last + 1):
        text = lines[number - 1]
        start = region.get("startColumn", 1) - 1 if number == first else 0
        end = region.get("endColumn", len(text) + 1) - 1 if number == last else len(text)
        outside = re.sub(r"/\*.*?(\*/|$)|//.*", "", text[:start] + text[end:])
        if re.search(r"\w", text[start:end]) and not re.search(r"\w", outside):
            yield Place(file, number)
