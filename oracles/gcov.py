"""The lines that a project's tests run."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from oracles import projects
from oracles.builds import Build
from oracles.processes import OracleError, run
from oracles.projects import Project


class Function(NamedTuple):
    name: str
    first: int
    last: int


@dataclass
class FileCoverage:
    lines: set[int] = field(default_factory=set)
    functions: set[Function] = field(default_factory=set)


def measure(project: Project, folder: Path) -> dict[str, FileCoverage]:
    build = Build(project, folder, ["--coverage"])
    # What the build ran, such as a generator, is not a test.
    for counts in list(build.root.rglob("*.gcda")):
        counts.unlink()
    build.test({}).require("The test command, on the unchanged project,")
    files: dict[str, FileCoverage] = {}
    for counts in sorted(build.root.rglob("*.gcda")):
        command = 'gcov --json-format --stdout "$COUNTS" > gcov.json'
        run(command, folder, project.build_limits, {"COUNTS": str(counts)}).require("gcov")
        report = json.loads(projects.read(folder / "gcov.json"))
        for file in report["files"]:
            name = projects.relative(Path(report["current_working_directory"], file["file"]), build.root)
            lines = {line["line_number"] for line in file["lines"] if line["count"]}
            if name and lines:
                coverage = files.setdefault(name, FileCoverage())
                coverage.lines |= lines
                coverage.functions |= {Function(f["name"], f["start_line"], f["end_line"]) for f in file["functions"]}
    if not files:
        raise OracleError("The tests left no coverage. The build must compile with $CC, or cc, gcc or clang by name.")
    return files
