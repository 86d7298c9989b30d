"""The output folder of the fault oracle, which is all that its triage stage needs.

project/          the unchanged project
project.json      its name, and the folder that its paths were written in
tried.txt         the mutants that were not kept
faults/ID/        fault.json, fault.patch, changed.c, sanitizer.txt, the analyzers' logs, and alarms.sarif
faults/ID/RUN/    what one triage run made of them
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from oracles import projects
from oracles.processes import OracleError


@dataclass(frozen=True)
class Fault:
    mutation: str
    file: str
    line: int
    kind: str
    place: str
    failing_allocation: int
    """The number of the allocation that was made to fail, or 0."""
    analyzers: list[str]
    """Who raised each run of alarms.sarif."""
    unfinished: list[str]
    """The analyzers that failed or ran out of time."""
    root: str
    """Where the project was when the logs were written."""


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.snapshot = folder / "project"
        self.scratch = folder / "scratch"
        self._about = folder / "project.json"
        self._tried = folder / "tried.txt"

    def open_for(self, project: Path) -> None:
        """Takes the snapshot, unless an earlier run did."""
        if not self._about.is_file():
            if self.folder.is_dir() and any(self.folder.iterdir()):
                raise OracleError(
                    f"{self.folder}: it is not empty, and holds no seeded faults; choose another --output"
                )
            projects.copy(project, self.snapshot)
            self._about.write_text(json.dumps({"project": str(project), "snapshot": str(self.snapshot)}))
        elif self._read("project") != project:
            raise OracleError(f"{self.folder}: it holds the faults of {self._read('project')}; choose another --output")

    @property
    def name(self) -> str:
        return self._read("project").name

    def check_out(self, target: Path) -> Path:
        return projects.copy(self.snapshot, target, self._read("snapshot"))

    def faults(self) -> dict[Path, Fault]:
        records = sorted(self.folder.glob("faults/*/fault.json"))
        return {record.parent: Fault(**json.loads(record.read_text())) for record in records}

    def keep(self, name: str, fault: Fault, files: dict[str, str]) -> None:
        folder = self.folder / "faults" / name
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in files.items():
            projects.write(folder / file, text)
        # Last, and at once: a fault without it is seeded again.
        (folder / "fault.new").write_text(json.dumps(asdict(fault), indent=1))
        (folder / "fault.new").rename(folder / "fault.json")

    def discard(self, name: str) -> None:
        with self._tried.open("a") as file:
            print(name, file=file)

    def tried(self) -> set[str]:
        discarded = self._tried.read_text().split() if self._tried.is_file() else []
        return {*discarded, *(folder.name for folder in self.faults())}

    def _read(self, key: str) -> Path:
        if not self._about.is_file():
            raise OracleError(f"{self.folder}: no faults were seeded here")
        return Path(json.loads(self._about.read_text())[key])
