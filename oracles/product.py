"""The `triage` under test, as a process."""

import json
import math
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from oracles import projects
from oracles.processes import Limits, run
from oracles.sarif import Json

DEFAULT_COMMAND = f"{shlex.quote(sys.executable)} -P -m triage"
# For starting and for writing the report, which `--timeout` does not bound.
_GRACE_SECONDS = 30


@dataclass(frozen=True)
class Triage:
    command: str
    timeout: float
    megabytes: int

    def run(self, arguments: Sequence[str | Path], root: Path, folder: Path) -> list[Json] | None:
        """The SARIF runs, or None if it failed. Leaves its command, its messages and its output in `folder`."""
        output = folder / "triaged.sarif"
        output.unlink(missing_ok=True)
        words = [*arguments, projects.find_database(root), "--timeout", self.timeout, "--jobs", 1, "-o", output]
        command = f"{self.command} {shlex.join(map(str, words))}"
        finished = run(command, root, Limits(math.ceil(self.timeout) + _GRACE_SECONDS, self.megabytes))
        projects.write(folder / "triage.txt", f"cd {shlex.quote(str(root))} && {command}\n\n{finished.output}")
        if finished.status or not output.is_file():
            return None
        runs: list[Json] = json.loads(projects.read(output))["runs"]
        return runs
