"""`scan` when the analyzer cannot finish."""

import subprocess

import pytest

import triage
from frontends.llvm.processes import Processes


@pytest.fixture
def stalls_on(project, monkeypatch):
    project.write("main.c", "int slow(void);\nint main(void) { int *p = 0; return slow() + *p; }\n")
    project.write("slow.c", "int slow(void) { return 0; }\n")
    names, run = [], Processes.run

    def stalling(self, command, *arguments, **options):
        if "--analyze" in command and command[-1].endswith(tuple(names)):
            raise subprocess.TimeoutExpired(command, 1)
        return run(self, command, *arguments, **options)

    monkeypatch.setattr(Processes, "run", stalling)
    return names.append


def test_the_files_that_finished_are_triaged_and_the_others_named(stalls_on):
    stalls_on("slow.c")
    report = triage.scan("main.c", "slow.c")
    assert [result.verdict for result in report.results] == ["confirmed"]
    assert "did not finish" in report.skipped["slow.c"]
    assert report.sarif["runs"][0]["properties"]["triage"]["unanalyzed"] == ["slow.c"]


def test_no_file_finishes(stalls_on):
    stalls_on(".c")
    with pytest.raises(triage.InputError, match="the time ran out during the analyzer"):
        triage.scan("main.c", "slow.c")
