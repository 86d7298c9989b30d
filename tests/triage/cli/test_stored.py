"""What release 54ad9d4 wrote for our examples still opens. Never write the files in `stored` anew."""

import json
import shutil
from pathlib import Path

import pytest

import triage


@pytest.fixture(autouse=True)
def stored(project, examples):
    for file in (*(Path(__file__).parent / "stored").iterdir(), examples / "thermostat/thermostat.c"):
        shutil.copy(file, project.folder)


def test_reports(cli):
    forms = ("html", "markdown", "github", "gitlab", "editor")
    cli("report", "run.sarif", *(word for form in forms for word in (f"--{form}", form)), "--fail-on", "unknown")
    assert "| refuted | 4 |" in Path("markdown").read_text()
    assert len(json.loads(Path("gitlab").read_text())) == 2


def test_merge(cli):
    assert "1 confirmed" in cli("merge", "shard-2.sarif", "shard-1.sarif", "--fail-on", "confirmed", status=1).stderr


def test_replay(cli):
    assert "2 of 2 reproduced" in cli("replay", "run.sarif").stdout


def test_as_a_baseline(cli, examples):
    shutil.copy(examples / "thermostat/eva.csv", ".")
    cli("run", "eva.csv", "thermostat.c", "--baseline", "run.sarif", "--fail-on", "confirmed,unknown")


def without_properties(node):
    if isinstance(node, dict):
        return {key: without_properties(value) for key, value in node.items() if key != "properties"}
    return list(map(without_properties, node)) if isinstance(node, list) else node


@pytest.mark.parametrize("edit", [lambda log: log, without_properties])
def test_a_new_run_replaces_the_verdicts(edit):
    Path("run.sarif").write_text(json.dumps(edit(json.loads(Path("run.sarif").read_text()))))
    report = triage.run("run.sarif", "thermostat.c")
    assert len(report.results) == 6
    assert not any(result.is_suppressed for result in report.results)
    for verdict, result in zip(report.results, report.sarif["runs"][0]["results"], strict=True):
        assert len(result.get("suppressions", ())) == (verdict.verdict == "refuted")
        assert len(result.get("codeFlows", ())) == (verdict.witness is not None)


def test_whole_numbers_may_gain_a_point(cli):
    Path("floats.sarif").write_text(json.dumps(json.loads(Path("run.sarif").read_text(), parse_int=float)))
    assert cli("report", "floats.sarif", "--gitlab", "-").stdout == cli("report", "run.sarif", "--gitlab", "-").stdout
