"""Finds what native runs of a program show, and has one part of the engine try to refute that."""

import random
import subprocess
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import triage
from tests.differential.buffers.generator import generate
from tests.differential.native import FLAGS, compiler
from tests.differential.parts import alone

HERE = Path(__file__).parent
_MEMORY = ["mem_access", "null_dereference", "use_after_free", "double_free", "division_by_zero"]
_PROBED = "signed_overflow"
"""A probe is a check that neither branches nor ends the run."""


class Case(NamedTuple):
    lines: list[str]
    faults: set[tuple[int, str]]
    """Lines, each with kinds between commas, of which one fails there."""
    options: dict


def make_case(seed):
    rng, lines = random.Random(seed), generate(seed)
    faults, values = _sample(lines)
    share = rng.choice([0.2, 0.6, 1])
    for number, line in enumerate(lines, 1):
        if line.startswith("PROBE("):
            lines[number - 1], seen = ";", values[number]
            if seen and rng.random() < share:
                # Probes come in threes.
                operator, value = [("<=", min(seen)), (">=", max(seen)), ("==", rng.choice(seen))][number % 3]
                lines[number - 1] = f"PROBE((long long)({line[6:-2]}) {operator} (long long){value % 2**64}ull);"
                faults.add((number, _PROBED))
    kinds = rng.choice([[_PROBED], [_PROBED, *_MEMORY], [_PROBED, "initialization", *_MEMORY]])
    target = rng.choice(["x86_64-linux-gnu"] * 3 + ["i686-linux-gnu"])
    faults = {(line, kind) for line, kind in faults if kind.split(",")[0] in kinds}
    return Case(lines, faults, {"kinds": kinds, "slice": rng.random() < 0.7, "target": target})


def _sample(lines):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "program.c").write_text("\n".join(lines))
        command = [*compiler(), *FLAGS, f"-I{HERE}", "-DNATIVE", "program.c", HERE / "runtime.c", "-o", "program"]
        subprocess.run(command, cwd=folder, check=True)
        output = subprocess.check_output([Path(folder, "program")], text=True)
    faults, values = set(), defaultdict(list)
    for record, line, what in map(str.split, output.splitlines()):
        if record == "fault":
            faults.add((int(line), what))
        else:
            values[int(line)].append(int(what))
    return faults, values


def wrongly_refuted(case, part, timeout):
    """Also gives the number of each verdict."""
    with tempfile.TemporaryDirectory() as folder, alone(part):
        source = Path(folder, "program.c")
        source.write_text("\n".join(case.lines))
        results = triage.check(source, flags=[f"-I{HERE}"], timeout=timeout, **case.options).results
    verdicts = defaultdict(set)
    for result in results:
        if result.place.file.endswith(".c"):
            verdicts[result.place.line, result.kind].add(result.verdict)
    wrong = [
        (line, kinds)
        for line, kinds in sorted(case.faults)
        if set().union(*(verdicts[line, kind] for kind in kinds.split(","))) == {"refuted"}
    ]
    return wrong, Counter(result.verdict for result in results)
