"""Where each analyzer puts a leak, and what it then claims."""

import shutil

import pytest
from click.testing import CliRunner

import triage
from triage.cli import main

PROGRAM = """
    void *malloc(unsigned long), free(void *);
    int choose(void);
    static char *kept;
    static void work(int is_owner) {
      char *lost = malloc(1);
      char *freed = malloc(1);
      kept = malloc(1);
      if (is_owner) free(freed);
      choose();
    }
    int main(void) {
      work(1);
      return 0;
    }
"""


def traced(project, rule, line, text, allocation):
    place = {"artifactLocation": {"uri": "main.c"}, "region": {"startLine": allocation}}
    step = {"location": {"physicalLocation": place, "message": {"text": "allocated here"}}}
    return project.alarm(rule, line, text=text) | {"codeFlows": [{"threadFlows": [{"locations": [step]}]}]}


def test_clang_reports_a_leak_before_the_pointer_is_gone(project):
    results = triage.scan(project.write("main.c", PROGRAM), entries=["main"]).results
    assert [(result.place.line, result.verdict) for result in results if result.kind == "memory_leak"] == [
        (6, "confirmed")
    ]


def test_a_trace_tells_the_blocks_of_one_function_apart(project):
    alarms = [traced(project, "-Wanalyzer-malloc-leak", 10, "leak of '<unknown>'", line) for line in (5, 6, 7)]
    log = project.sarif(*alarms, tool="GNU C17")
    assert project.verdicts(log, project.write("main.c", PROGRAM)) == ["confirmed", "refuted", "refuted"]


def test_without_a_trace_another_variables_leak_confirms_nothing(project):
    alarms = [project.alarm("memleak", 10, text=f"Memory leak: {name}") for name in ("lost", "freed")]
    log = project.sarif(*alarms, tool="Cppcheck")
    assert project.verdicts(log, project.write("main.c", PROGRAM)) == ["confirmed", "unknown"]


def test_a_block_that_is_held_to_the_end_does_not_refute_never_freed(project):
    log = project.sarif(*(project.alarm("cpp/memory-never-freed", line) for line in (5, 6, 7)), tool="CodeQL")
    verdicts = project.verdicts(log, project.write("main.c", PROGRAM), strategy="dfs")
    assert verdicts == ["confirmed", "refuted", "unknown"]


def test_check_asks_about_each_allocation(project):
    results = triage.check(project.write("main.c", PROGRAM), kinds=["memory_leak"]).results
    assert {result.place.line: result.verdict for result in results} == {5: "confirmed", 6: "refuted", 7: "refuted"}


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no system compiler")
def test_a_leak_replays_until_it_is_fixed(project):
    log = project.sarif(project.alarm("memory_leak", 5))
    triage.run(log, project.write("main.c", PROGRAM)).write("out.sarif")
    before = CliRunner().invoke(main, ["replay", "out.sarif"]).stdout
    if "not checked" in before:
        pytest.skip(before)
    assert before.endswith("1 of 1 reproduced\n")
    project.write("main.c", PROGRAM.replace("  choose();", "  free(lost);"))
    assert "1. not reproduced" in CliRunner().invoke(main, ["replay", "out.sarif"]).stdout
