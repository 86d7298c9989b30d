"""Line coverage of native runs, by GCC and gcov."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

needs_gcov = pytest.mark.skipif(
    sys.platform != "linux" or not (shutil.which("gcc") and shutil.which("gcov")), reason="needs GCC and gcov"
)


def counted_lines(folder, source):
    """How often each line of `source` that has code was run."""
    counts = {}
    for notes in Path(folder).glob("*.gcno"):
        report = json.loads(subprocess.check_output(["gcov", "-jt", notes.name], cwd=folder, stderr=subprocess.DEVNULL))
        for file in report["files"]:
            for line in file["lines"] if Path(file["file"]).name == source else ():
                counts[line["line_number"]] = counts.get(line["line_number"], 0) + line["count"]
    return counts


def read_tracefile(path):
    rows = (line[3:].split(",") for line in Path(path).read_text().splitlines() if line.startswith("DA:"))
    return {int(line): int(hits) for line, hits in rows}


def dead_lines(report, source):
    """Those on which all the code is said to be dead."""
    text, lines = Path(source).read_text().split("\n"), set()
    for result in report.results:
        if result.verdict == "confirmed" and Path(result.place.file).name == Path(source).name:
            first, extent = result.place.line, result.evidence["extent"]
            before = text[first - 1][: max(result.place.column - 1, 0)]
            after = text[extent["endLine"] - 1][extent.get("endColumn", 10**6) - 1 :]
            lines |= set(range(first + bool(before.strip()), extent["endLine"] + (not after.strip())))
    return lines
