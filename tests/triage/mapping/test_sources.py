"""Sources as people have them, and sources that have changed since the analysis."""

import hashlib
from pathlib import Path
from urllib.parse import quote

import pytest

import triage

SOURCE = """int __VERIFIER_nondet_int(void);
int main(void) {
  int x = __VERIFIER_nondet_int() & 3; /* café */
  int safe = 8 / (x + 1);
  return safe / x;
}
"""
EXPECTED = ["refuted", "confirmed"]


def alarms(project, file="main.c", lines=(4, 5), **run):
    return project.sarif(*(project.alarm("division_by_zero", line, file) for line in lines), **run)


@pytest.mark.parametrize(
    "data",
    [
        SOURCE.encode("latin-1"),
        SOURCE.encode("utf-8-sig"),
        SOURCE.replace("\n", "\r\n").encode(),
        SOURCE.replace("  ", "\t").rstrip().encode(),
    ],
    ids=["latin-1", "bom", "crlf", "tabs"],
)
def test_the_form_of_a_source_changes_no_verdict(project, data):
    Path("main.c").write_bytes(data)
    assert project.verdicts(alarms(project)) == EXPECTED
    rows = (4, "division_by_zero", "(int)(x + 1) ≢ 0"), (5, "signed_downcast", "safe ≤ 7")
    assert project.verdicts(project.csv(*rows)) == EXPECTED


@pytest.mark.parametrize(
    "uri",
    ["mes sources/été.c", quote("mes sources/été.c"), "file:///C:/ci/mes sources/été.c", "D:\\mes sources\\été.c"],
)
def test_paths(project, uri):
    file = project.write("mes sources/été.c", SOURCE)
    assert project.verdicts(alarms(project, uri), file) == EXPECTED


@pytest.mark.parametrize(
    ("directive", "tool", "file", "lines", "expected"),
    [
        ("#line 101", "frama-c", "main.c", (104, 105), EXPECTED),
        ("#line 101", "clang", "main.c", (5, 6), EXPECTED),
        ('#line 2 "main.c"', "other", "main.c", (5, 6), EXPECTED),
        ('#line 1 "main.y"', "other", "main.c", (5, 6), EXPECTED),
        ('#line 1 "main.y"', "other", "main.y", (4, 5), EXPECTED),
        ("#line 1", "frama-c", "main.c", (4, 5), EXPECTED),
        ("#line 1", "other", "main.c", (4, 5), ["unknown"] * 2),
        ("#if 0\n#line 101\n#endif", "frama-c", "main.c", (105, 106), ["unknown"] * 2),
    ],
)
def test_line_directives(project, directive, tool, file, lines, expected):
    project.write("main.c", f"{directive}\n{SOURCE}")
    project.write("main.y", SOURCE)
    assert project.verdicts(alarms(project, file, lines, tool=tool), "main.c") == expected


@pytest.mark.parametrize(
    ("facts", "sign"),
    [
        ({"hashes": {"sha-256": hashlib.sha256(SOURCE.encode()).hexdigest()}}, "sha-256 hash"),
        ({"contents": {"text": SOURCE}}, "copy in the log"),
        ({"length": len(SOURCE.encode())}, "length"),
    ],
)
def test_a_changed_file_gives_unknown(project, facts, sign):
    log = alarms(project, artifacts=[{"location": {"uri": "main.c"}, **facts}])
    Path("main.c").write_bytes(SOURCE.replace("\n", "\r\n").encode())
    assert project.verdicts(log) == EXPECTED
    project.write("main.c", SOURCE.replace("safe / x", "safe / (x + 2)"))
    for result in triage.run(log).results:
        assert result.verdict == "unknown"
        assert "source has changed" in result.reason
        assert sign in result.reason


def test_a_changed_line_gives_unknown(project):
    project.write("main.c", SOURCE)
    logs = [
        project.sarif(
            project.alarm("division_by_zero", 4, snippet={"text": "8 / x"}), project.alarm("division_by_zero", 40)
        ),
        project.csv((4, "division_by_zero", "count ≢ 0")),
    ]
    results = [*triage.run(*logs).results, *triage.run(project.csv((4, "shift", "0 ≤ x"), function="other")).results]
    assert [result.reason.partition(":")[0] for result in results] == ["The source has changed since the analysis"] * 4


def test_an_alarm_cannot_copy_another_file_into_the_report(project):
    project.write("main.c", SOURCE)
    project.write("notes.txt", "private words\n")
    log = project.sarif(project.alarm("division_by_zero", 5), project.alarm("division_by_zero", 1, "notes.txt"))
    report = triage.run(log)
    assert report.results[1].verdict == "unknown"
    assert "private" not in f"{report.sarif}{report.results}"
