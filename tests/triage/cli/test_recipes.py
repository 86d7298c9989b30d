"""The commands in the CI and editor examples, and in the action, as they are written."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

GIT = "git -c user.name=t -c user.email=t@example.org -c commit.gpgsign=false"


@pytest.fixture
def shell(tmp_path):
    """Runs a script with this environment's `triage` where the action installs its own."""
    folder = tmp_path / "alarm-triage/bin"
    folder.mkdir(parents=True)
    (folder / "triage").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m triage "$@"\n')
    (folder / "triage").chmod(0o755)
    variables = {"PATH": f"{folder}:{os.environ['PATH']}", "RUNNER_TEMP": str(tmp_path), "TMPDIR": str(tmp_path)}

    def shell(script, **more):
        done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], env=os.environ | variables | more)
        return done.returncode

    return shell


@pytest.fixture
def enter(examples, tmp_path, monkeypatch):
    return lambda name: monkeypatch.chdir(shutil.copytree(examples / name, tmp_path / name))


@pytest.fixture
def pull_request(enter, shell):
    """A clone whose change moves the old bug and adds a new one."""
    enter("ci")
    assert shell(f"git init -qb main; git add .; {GIT} commit -qm base; git remote add origin .") == 0
    Path("meter.c").write_text("\n\n" + Path("meter.c").read_text().replace("count > 100", "count < 100"))


def readme_commands():
    return "\n".join(re.findall(r"^    (triage .*)$", Path("README.md").read_text(), re.MULTILINE))


def test_the_ci_example_passes_with_its_old_bug(enter, shell):
    enter("ci")
    assert shell(readme_commands()) == 0
    summary = Path("summary.md").read_text()
    assert "| confirmed | 1 |" in summary
    assert "since the baseline: **0**" in summary


def test_the_gitlab_recipe_fails_for_the_new_bug_and_still_reports(pull_request, shell):
    job = yaml.safe_load(Path("gitlab-ci.yml").read_text())["triage"]
    assert shell("\n".join(job["script"]), CI_MERGE_REQUEST_DIFF_BASE_SHA="main") == 1
    issues = json.loads(Path(job["artifacts"]["reports"]["codequality"]).read_text())
    assert [issue["location"]["lines"]["begin"] for issue in issues] == [10, 11]
    assert all(map(os.path.exists, job["artifacts"]["paths"]))


def test_the_github_recipe_fails_for_the_new_bug_and_still_reports(pull_request, shell, examples):
    action = yaml.safe_load((examples.parent / "action.yml").read_text())
    given = yaml.safe_load(Path("github.yml").read_text())["jobs"]["triage"]["steps"][1]["with"]
    assert given.keys() <= action["inputs"].keys()
    inputs = {name: spec["default"] for name, spec in action["inputs"].items()} | given | {"base-ref": "main"}

    def expand(text):
        return re.sub(r"\$\{\{ inputs\.([\w-]+) \}\}", lambda match: inputs[match[1]], text)

    _, _, triage, upload, verdict = action["runs"]["steps"]
    variables = {name: expand(value) for name, value in triage["env"].items()}
    assert shell(triage["run"], **variables, GITHUB_STEP_SUMMARY="summary", GITHUB_OUTPUT="output") == 0
    assert re.findall(r"\*\*new\*\* `(.*?)`", Path("summary").read_text()) == ["meter.c:10"]
    assert len(json.loads(Path(expand(upload["with"]["sarif_file"])).read_text())["runs"][0]["results"]) == 2
    assert shell(verdict["run"], STATUS=Path("output").read_text().strip().removeprefix("status=")) == 1


@pytest.mark.parametrize(
    ("base", "branch", "status"),
    [("0" * 40, "topic", 0), ("1" * 40, "topic", 0), ("main", "topic", 0), ("0" * 40, "main", 1)],
    ids=["first push", "force push", "base beyond the clone", "first push of the default branch"],
)
def test_the_action_in_a_shallow_clone(enter, shell, examples, monkeypatch, base, branch, status):
    enter("ci")
    history = f"git init -qb main; git add .; {GIT} commit -qm base; git checkout -qB {branch}"
    assert shell(f"{history}; {GIT} commit -qm more --allow-empty; git clone -q --depth 1 file://$PWD ../clone") == 0
    base = subprocess.check_output(["git", "rev-parse", base], text=True).strip()
    monkeypatch.chdir("../clone")
    script = yaml.safe_load((examples.parent / "action.yml").read_text())["runs"]["steps"][2]["run"]
    inputs = {"ARGUMENTS": "check", "FAIL_ON": "confirmed", "BASE_REF": base, "FOLDER": "out", "DEFAULT_BRANCH": "main"}
    files = {"GITHUB_STEP_SUMMARY": "summary", "GITHUB_OUTPUT": "output"}
    assert shell(script, **inputs, **files, GITHUB_REF=f"refs/heads/{branch}") == 0
    assert Path("output").read_text() == f"status={status}\n"


def test_the_editor_example_shows_one_fault_with_its_loop_folded(enter, shell):
    enter("editor")
    (task,) = json.loads(Path(".vscode/tasks.json").read_text())["tasks"]
    assert task["command"] == readme_commands().replace("\n", " && ")
    assert shell(task["command"]) == 0
    results = json.loads(Path("editor.sarif").read_text())["runs"][0]["results"]
    (shown,) = (result for result in results if not result["suppressions"])
    assert shown["message"]["text"].startswith("Confirmed: ")
    assert shown["locations"][0]["physicalLocation"]["region"]["startLine"] == 15
    assert len(shown["codeFlows"][0]["threadFlows"][0]["locations"]) < 20
