"""No report gives an all-clear for files that nobody looked at."""

import json
import subprocess
from pathlib import Path

import pytest

import triage
from frontends.llvm.processes import Processes

FORMS = ("html", "markdown", "github", "gitlab", "editor")
BROKEN = '#include "absent.h"\n'


@pytest.fixture(autouse=True)
def clean_program(project):
    project.write("main.c", "int main(void) { return 0; }\n")


@pytest.fixture
def reports(cli):
    def reports(log):
        cli("report", log, *(word for form in FORMS for word in (f"--{form}", form)), "--fail-on", "unknown", status=1)
        return [Path(form).read_text() for form in FORMS]

    return reports


def located(file):
    return [{"physicalLocation": {"artifactLocation": {"uri": file}}}]


def skipping(logs, *files, name="out.sarif", **record):
    program = {"skipped": {file: f"/{name}/{file} does not compile" for file in files}}
    return logs.save(logs.run([], program=program, **record), name=name)


@pytest.mark.parametrize("command", ["run", "scan", "check", "deadcode", "cover"])
def test_every_command_names_broken_and_missing_files(project, cli, reports, command):
    files = ("main.c", project.write("broken.c", BROKEN), "gone.c")
    database = [{"directory": ".", "file": file, "arguments": ["cc", "-c", file]} for file in files]
    inputs = [project.write("compile_commands.json", json.dumps(database)), *[project.sarif()] * (command == "run")]
    shown = cli(command, *inputs, "-o", "out.sarif", "--fail-on", "unknown", status=1).stdout
    assert "; 2 files left out (" in shown.splitlines()[-1]
    for text in (shown, *reports("out.sarif")):
        assert "broken.c" in text and "gone.c" in text and "There are no alarms" not in text
    cli("report", "out.sarif", "--fail-on", "possible,bounded")


def test_a_file_that_compiles_and_crashes_the_analyzer(project, monkeypatch):
    run = Processes.run

    def crashing(self, command, *arguments, **options):
        if "--analyze" in command and command[-1].endswith("other.c"):
            return subprocess.CompletedProcess(command, -11, b"", b"Stack dump:")
        return run(self, command, *arguments, **options)

    monkeypatch.setattr(Processes, "run", crashing)
    assert list(triage.scan("main.c", project.write("other.c", "int other;\n")).skipped) == ["other.c"]


@pytest.mark.parametrize(
    ("tool", "run", "file"),
    [
        ("t", {"invocations": [{"executionSuccessful": False}]}, ""),
        ("t", {"results": None}, ""),
        (
            "GNU C23",
            {
                "invocations": [{"executionSuccessful": False}],
                "results": [{"ruleId": "fatal error", "message": {"text": "no"}, "locations": located("a.h")}],
                "artifacts": [{"location": {"uri": "a.c"}, "roles": ["analysisTarget"]}],
            },
            "a.c",
        ),
        (
            "t",
            {"invocations": [{"toolExecutionNotifications": [{"level": "error", "locations": located("a%20b.c")}]}]},
            "a b.c",
        ),
        ("Cppcheck", {"results": [{"ruleId": "unknownMacro", "locations": located("./a.c")}]}, "a.c"),
        ("clang", {"results": [{"ruleId": "14", "level": "error", "locations": located("a.c")}]}, "a.c"),
    ],
)
def test_an_analyzer_that_says_that_it_failed(project, reports, tool, run, file):
    log = {"version": "2.1.0", "runs": [{"tool": {"driver": {"name": tool}}, "results": [], **run}]}
    report = triage.run(project.write("alarms.sarif", json.dumps(log)))
    assert list(report.skipped) == [file]
    report.write("out.sarif")
    assert all(f"not analysed in full by {tool}" in text for text in reports("out.sarif"))


def test_a_failure_in_a_build_folder_is_named_from_here(project):
    log = project.sarif(
        invocations=[{"executionSuccessful": False}],
        artifacts=[{"location": {"uri": "../src/a.c", "uriBaseId": "PWD"}, "roles": ["analysisTarget"]}],
        originalUriBaseIds={"PWD": {"uri": f"{Path.cwd().as_uri()}/build/"}},
    )
    assert list(triage.run(log).skipped) == ["src/a.c"]


def test_warnings_of_an_analyzer_are_no_failure(project, cli):
    invocation = {"executionSuccessful": True, "toolExecutionNotifications": [{"level": "warning"}, {}]}
    cli("run", project.sarif(invocations=[invocation]), "-o", "out.sarif", "--fail-on", "unknown")
    assert "There are no alarms." in cli("report", "out.sarif", "--markdown", "-").stdout


@pytest.mark.parametrize(("runs", "files", "status"), [(None, [], 1), ([], [], 0), ([], ["main.c", "broken.c"], 1)])
def test_a_log_with_no_run_still_gets_a_record(project, cli, runs, files, status):
    project.write("broken.c", BROKEN)
    cli("run", project.write("alarms.sarif", json.dumps({"version": "2.1.0", "runs": runs})), *files, "-o", "out.sarif")
    cli("report", "out.sarif", "--fail-on", "unknown", status=status)


def test_a_baseline_excuses_only_the_files_that_it_left_out_too(logs, cli):
    gate = ("--baseline", skipping(logs, "a.c", name="old.sarif"), "--fail-on", "unknown")
    cli("report", skipping(logs, "a.c"), *gate)
    summary = cli("report", skipping(logs, "a.c", "b.c"), *gate, "--markdown", "-", status=1).stdout
    assert "baseline: **1**" in summary and "**new** `b.c`" in summary


def test_a_baseline_does_not_excuse_a_failure_on_unknown_files(logs, cli):
    log = logs.save(logs.run([]) | {"invocations": [{"executionSuccessful": False}]})
    cli("report", log, "--baseline", log, "--fail-on", "unknown", status=1)


def test_shards_pool_what_they_left_out(logs, cli):
    first = skipping(logs, name="1.sarif", shard="1/2")
    second = skipping(logs, "a.c", name="2.sarif", shard="2/2", unanalyzed=["b.c"])
    assert "2 files left out" in cli("merge", first, second, "--fail-on", "unknown", status=1).stderr
    assert "no all-clear" in cli("report", first, "--markdown", "-").stdout


def test_a_long_list_still_names_each_file(logs, cli):
    files = [f"file{number}.c" for number in range(60)]
    done = cli("report", skipping(logs, *files), "--markdown", "-")
    assert all(file in done.stdout and file in done.stderr for file in files)


def test_programs_and_entries_are_named(logs, cli):
    programs = [{"name": name, "main": f"{name}.c", "files": [f"{name}.c"]} for name in "ab"]
    program = {"files": ["a.c", "b.c"], "entries": ["main"], "programs": programs}
    summary = cli("report", logs.save(logs.run([], program=program)), "--markdown", "-").stdout
    assert "Programs found: `a`, `b`." in summary and "Runs start at" in summary
