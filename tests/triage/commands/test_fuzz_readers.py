"""Seeded damage to each kind of file that we read gives a result or an `InputError`, and nothing else."""

import json
import random
from contextlib import suppress
from pathlib import Path

import pytest

from frontends.alarms.c_expressions import expressions_in, parse
from frontends.alarms.database import read_database
from frontends.alarms.logs import load_log
from frontends.alarms.rules import Rules
from frontends.errors import InputError
from triage.instrument.predicates.copies import with_probes
from triage.instrument.predicates.plans import plan_probes
from triage.mapping.analyzer_setups import Setups
from triage.mapping.located_alarms import LocatedAlarms
from triage.mapping.quoted_expressions import compare_wording
from triage.options import Options
from triage.source.alarm_scope import Sources

SOURCE = """int f(int *p, int *q, int i, float g) {
  /*@ assert a: 0 <= i < 4 ==> p[i] / 2 != 'a'; */ char c = p[i] + (q < p) * abs(i) + g * 2;
}
"""
ROWS = [
    ("user assertion", "0 ≤ i < 4"),
    ("signed_overflow", "*(p + i) + (int)(q < p? 1: 0) ≤ 2147483647"),
    ("mem_access", "\\valid_read(p + i)"),
    ("signed_downcast", "-128 ≤ (int)*(p + i)"),
    ("ptr_comparison", "\\pointer_comparable((void *)q, (void *)p)"),
    ("differing_blocks", "\\base_addr(q) ≡ \\base_addr(p)"),
    ("dangling_pointer", "¬\\dangling(&p)"),
    ("is_nan_or_infinite", "\\is_finite(\\mul_float(g, (float)2))"),
    ("precondition of abs", "abs_representable: j > -2147483647 - 1"),
]
NOISE = [
    b"\0",
    b"\xff",
    b"\xef\xbb\xbf",
    b"\n",
    b"\t",
    b"9" * 30,
    b"(" * 300,
    b"\\ud800",
    b"\\u0000",
    b"%00",
    b"sizeof",
]
NOISE += [bytes([byte]) for byte in b"\"'\\[]{}(),;:.*&-?#@"]


def damaged(data, generator):
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(data) + 1)
        end = start + generator.choice([0, 0, 1, 2, 8])
        other = generator.randrange(len(data) + 1)
        data = data[:start] + generator.choice([*NOISE, b"", data[other : other + 12]]) + data[end:]
    return data


def read_all_about(path):
    """All that is done with a log before the compiler runs. Returns how many alarms found their statement."""
    work = LocatedAlarms(Options(), [Path("main.c")], Sources(), Setups(Options()))
    for run in load_log(Path(path))["runs"] or []:
        work.add_run(run, Path(), Rules())
    for alarm, scope in work.scopes.items():
        compare_wording(alarm.claim, [], scope)
        with_probes(scope.file, scope.source, dict(enumerate(plan_probes(alarm, scope))))
    return len(work.scopes)


@pytest.mark.parametrize("victim", ["eva.csv", "alarms.sarif", "main.c"])
def test_alarms_and_sources(project, victim):
    project.write("main.c", SOURCE)
    csv = project.csv(*((2, *row) for row in ROWS))
    log = load_log(Path(csv))
    log["runs"][0]["invocations"] = [{"commandLine": "frama-c -cpp-extra-args='-I/a/b -DN=1' -main f"}]
    sarif = project.write("alarms.sarif", json.dumps(log))
    assert read_all_about(csv) == read_all_about(sarif) == len(ROWS)
    whole, generator, placed = Path(victim).read_bytes(), random.Random(victim), 0
    for _ in range(300):
        Path(victim).write_bytes(damaged(whole, generator))
        with suppress(InputError):
            placed += read_all_about(sarif if victim == sarif else csv)
    assert placed > 300


def test_databases(project):
    project.write("main.c", SOURCE)
    entries = [
        {"directory": ".", "file": "main.c", "command": "cc -I'a b' @x.rsp"},
        {"file": "b.c", "arguments": ["cl"]},
    ]
    project.write("x.rsp", "-DA")
    whole, generator, read = json.dumps(entries).encode(), random.Random(1), 0
    for _ in range(500):
        Path("compile_commands.json").write_bytes(damaged(whole, generator))
        with suppress(InputError):
            read += len(read_database(Path("compile_commands.json")))
    assert read > 20


def expression(generator, depth):
    if not depth or generator.random() < 0.2:
        return str(generator.randint(1, 9))
    left, right = (expression(generator, depth - 1) for _ in range(2))
    return generator.choice(["{} {} {}", "({} {} {})", "- {} {} {}"]).format(left, generator.choice("+-*&|^"), right)


def bracketed(node):
    parts = [bracketed(operand) for operand in node.operands]
    if len(parts) == 2:
        return f"({parts[0]} {node.operator} {parts[1]})"
    return node.text or f"({'-' * (node.operator == 'neg')}{parts[0]})"


def test_precedence_agrees_with_python():
    generator = random.Random(2)
    for _ in range(500):
        text = expression(generator, 4)
        node = parse(text)
        assert (eval(bracketed(node)), node.start, node.end) == (eval(text), 0, len(text))


@pytest.mark.parametrize(
    "text", ["(" * 5000, "- " * 900 + "x", "x" + " + x" * 900, "a = " * 900 + "1", "x" + "[0]" * 600]
)
def test_an_expression_past_the_limits_is_not_understood(text):
    assert parse(text) is None
    assert all(node.height <= 100 for node in expressions_in(text))
