"""Only what is new or worse fails a build."""

import json
from pathlib import Path

import pytest

GATE = ("--baseline", "old.sarif", "--fail-on", "confirmed,unknown")


def edit(old, new):
    Path("main.c").write_text(Path("main.c").read_text().replace(old, new))


def test_moved_and_reindented_lines_keep_their_fingerprints(logs, cli):
    logs.write(logs.result("confirmed", 5, message="`tmp_0` is set at line 3."), name="old.sarif")
    edit("  int a = 100 / n;", "  n++;\n  n--;\n\tint a = 100/n;")
    log = logs.write(logs.result("confirmed", 7, message="`tmp_2` is set at line 6."))
    cli("report", log, *GATE)
    cli("report", log, *GATE[2:], status=1)
    old, new = (json.loads(cli("report", name, "--gitlab", "-").stdout)[0] for name in ("old.sarif", log))
    assert old["fingerprint"] == new["fingerprint"]


def test_a_changed_line_is_new(logs, cli):
    logs.write(logs.result("confirmed", 5), name="old.sarif")
    edit("100 / n", "100 / (n + 1)")
    cli("report", logs.write(logs.result("confirmed", 5)), *GATE, status=1)


def test_of_a_copied_bug_the_copy_is_new(logs, cli):
    logs.write(logs.result("confirmed", 5), name="old.sarif")
    edit("int read(void);\n", "void f(int n) {\n  int a = 100 / n;\n}\nint read(void);\n")
    log = logs.write(logs.result("confirmed", 2), logs.result("confirmed", 8))
    done = cli("report", log, *GATE, "--markdown", "-", status=1)
    assert done.stderr.splitlines()[1:] == ["  confirmed main.c:2 zerodiv: Division by zero."]
    assert "**new** `main.c:2`" in done.stdout


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [("refuted", "confirmed", 1), ("unknown", "confirmed", 1), ("refuted", "unknown", 1), ("confirmed", "unknown", 0)],
)
def test_a_worse_verdict_is_new(logs, cli, old, new, status):
    logs.write(logs.result(old, 5), name="old.sarif")
    cli("report", logs.write(logs.result(new, 5)), *GATE, status=status)


def test_a_baseline_without_verdicts_is_refused_before_the_run(logs, project, cli):
    project.sarif(name="old.sarif")
    assert "old.sarif: has no verdicts" in cli("check", "main.c", *GATE, status=2).stderr
