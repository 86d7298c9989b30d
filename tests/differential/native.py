"""The true verdicts, from one native build of many programs."""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tests.differential.listing import guarded

HERE = Path(__file__).parent
FLAGS = ["-w", "-O0", "-fwrapv", "-fno-strict-aliasing", "-fno-sanitize=all", f"-I{HERE}"]


class Iterations(NamedTuple):
    each: int
    """Of any one loop or recursion."""
    total: int


@dataclass
class Truth:
    faults: dict[tuple[int, str], Iterations] = field(default_factory=dict)
    """(line, kind) -> numbers of iterations that are enough to fail there."""
    observed: dict[tuple[int, int], dict[int, int]] = field(default_factory=dict)
    """(line, probe) -> how often it had each value."""


def compiler():
    return ["gcc"] if sys.platform == "linux" and shutil.which("gcc") else [sys.executable, "-m", "ziglang", "cc"]


def explore(programs):
    """A `Truth` for each program, or None if it has too many runs or states to try them all."""
    numbers = range(len(programs))
    table = "".join(f"void track{n}(void); int main{n}(void);\n" for n in numbers)
    table += "const struct { void (*track)(void); int (*main)(void); } programs[] = {\n"
    table += "".join(f"{{track{n}, main{n}}},\n" for n in numbers) + "};\n"
    sources = {"table.c": table}
    for n, lines in enumerate(programs):
        names = f"#define track_globals track{n}\n#define main main{n}\n"
        sources[f"program{n}.c"] = f'#include "runtime.h"\n{names}#line 1\n{guarded(lines)}'
    with tempfile.TemporaryDirectory() as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text)
        subprocess.run([*compiler(), *FLAGS, *sources, HERE / "runtime.c", "-o", "all"], cwd=folder, check=True)
        return [_read(subprocess.check_output([Path(folder, "all"), str(n)], text=True)) for n in numbers]


def _read(output):
    if output == "incomplete\n":
        return None
    truth = Truth()
    for record, line, *rest in map(str.split, output.splitlines()):
        if record == "fault":
            truth.faults[int(line), rest[0]] = Iterations(*map(int, rest[1:]))
        else:
            probe, value, count = map(int, rest)
            truth.observed.setdefault((int(line), probe), {})[value] = count
    return truth
