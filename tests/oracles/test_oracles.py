"""The oracles, on a small project of their own. A fake `triage` stands in for a wrong one."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from oracles import matching, mutations, projects, sanitizers
from oracles.gcov import FileCoverage, Function
from oracles.processes import Limits, run
from oracles.projects import Place
from oracles.sanitizers import Finding

REPOSITORY = Path(__file__).parents[2]
needs_gcc = pytest.mark.skipif(
    sys.platform != "linux" or not all(map(shutil.which, ("gcc", "gcov"))), reason="needs GCC and gcov"
)

SOURCE = """\
#include <stdlib.h>
static int sum(int count) {
    int total = 0;
    int *items = malloc(count * sizeof *items);
    if (items == NULL)
        return 0;
    for (int i = 0; i < count; i++)
        items[i] = i; /* i < count */
    total += items[1];
    free(items);
    if (total == 7)
        abort();
    return total;
}
int main(void) {
    sum(3);
    return 0;
}
"""
FAKE = """\
import json, sys
output = sys.argv[sys.argv.index("-o") + 1]
if sys.argv[2] == "run":
    log, verdict = json.load(open(sys.argv[3])), sys.argv[1]
else:
    where = {"artifactLocation": {"uri": "sum.c"}, "region": json.loads(sys.argv[1])}
    log = {"runs": [{"results": [{"ruleId": "dead_code", "locations": [{"physicalLocation": where}]}]}]}
    verdict = "confirmed"
for run in log["runs"]:
    for result in run["results"]:
        result["properties"] = {"triage": {"verdict": verdict, "reason": "Because."}}
json.dump(log, open(output, "w"))
"""


def oracles(*arguments):
    command = [sys.executable, "-m", "oracles", *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": str(REPOSITORY)}
    environment.pop("TRIAGE", None)
    return subprocess.run(command, cwd=REPOSITORY, env=environment, capture_output=True, text=True, timeout=300)


def fake(folder, answer):
    (folder / "fake.py").write_text(FAKE)
    return "--triage", shlex.join([sys.executable, str(folder / "fake.py"), answer])


def make_project(parent):
    folder = parent / "a project"
    folder.mkdir()
    (folder / "sum.c").write_text(SOURCE)
    # By the whole path, as generated build files do.
    (folder / "build.sh").write_text(f"cd '{folder}' && cc sum.c -o sum")
    entry = {"directory": str(folder), "file": "sum.c", "command": "cc -c sum.c"}
    (folder / "compile_commands.json").write_text(json.dumps([entry]))
    return folder, "--build", "sh build.sh", "--test", "./sum"


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def seeded(tmp_path_factory):
    parent = tmp_path_factory.mktemp("seeded")
    project = make_project(parent)
    before = contents(project[0])
    arguments = ("seed", *project, "--output", parent / "out", "--count", 5, "--cppcheck", "no-such-analyzer")
    result = oracles(*arguments)
    assert result.returncode == 0, result.stderr
    assert "Going on without cppcheck" in result.stdout
    assert contents(project[0]) == before
    return parent / "out", arguments


@needs_gcc
def test_each_mutation_gives_its_fault(seeded):
    faults = {f["mutation"]: f for f in (json.loads(p.read_text()) for p in seeded[0].glob("faults/*/fault.json"))}
    null = faults["drop_null_test"]
    assert (null["kind"], null["place"], null["failing_allocation"]) == ("null_dereference", "sum.c:8", 1)
    assert (faults["loosen_bound"]["kind"], faults["loosen_bound"]["place"]) == ("mem_access", "sum.c:8")
    assert (faults["drop_free"]["kind"], faults["drop_free"]["place"]) == ("memory_leak", "sum.c:4")
    assert faults["add_free"]["kind"] in ("use_after_free", "double_free")
    assert "clang" in faults["add_free"]["analyzers"] and "clang" in faults["drop_free"]["analyzers"]
    if shutil.which("valgrind"):
        assert faults["drop_initialization"]["kind"] == "initialization"


@needs_gcc
def test_seeding_again_keeps_what_is_done(seeded):
    output, arguments = seeded
    before = {path: path.stat().st_mtime_ns for path in output.glob("faults/*/fault.json")}
    assert oracles(*arguments).returncode == 0
    assert {path: path.stat().st_mtime_ns for path in output.glob("faults/*/fault.json")} == before


@needs_gcc
def test_a_refuted_fault_is_caught_and_kept(seeded, tmp_path):
    result = oracles("judge", seeded[0], *fake(tmp_path, "refuted"), "--label", "wrong", "--jobs", 2)
    assert result.returncode == 1 and "WRONG" in result.stdout
    kept = list(seeded[0].glob("faults/*/wrong/project/sum.c"))
    assert len(kept) == 5 and all(path.read_text() != SOURCE for path in kept)
    # What is done under a label is not run again.
    assert oracles("judge", seeded[0], "--triage", "false", "--label", "wrong").returncode == 1
    assert oracles("judge", seeded[0], *fake(tmp_path, "unknown"), "--label", "open").returncode == 0


@needs_gcc
def test_a_triage_that_fails_is_no_pass(seeded):
    result = oracles("judge", seeded[0], "--triage", "false", "--label", "broken")
    assert result.returncode == 2 and "triage failed" in result.stdout


@needs_gcc
def test_the_real_triage_confirms_a_fault(seeded):
    result = oracles("judge", seeded[0], "--sample", 1)
    assert result.returncode == 0 and ": confirmed" in result.stdout, result.stdout


@needs_gcc
@pytest.mark.parametrize(
    ("region", "status"),
    [
        ({"startLine": 9, "startColumn": 5, "endLine": 10, "endColumn": 17}, 1),
        ({"startLine": 11, "startColumn": 9, "endLine": 12, "endColumn": 17}, 0),
    ],
)
def test_a_dead_line_that_ran_is_caught(tmp_path, region, status):
    result = oracles(
        "coverage", *make_project(tmp_path), "--output", tmp_path / "out", *fake(tmp_path, json.dumps(region))
    )
    assert result.returncode == status, result.stderr
    assert ("WRONG sum.c:9 " in result.stdout and "WRONG sum.c:10 " in result.stdout) == bool(status)


@needs_gcc
def test_the_real_triage_proves_only_the_unreached_line_dead(tmp_path):
    result = oracles("coverage", *make_project(tmp_path), "--output", tmp_path / "out")
    assert result.returncode == 0 and "1 were proved dead, 0 both" in result.stdout, result.stdout + result.stderr


@needs_gcc
def test_bad_input_is_named(tmp_path):
    folder, *commands = make_project(tmp_path)
    for arguments, cause in (
        ((folder, *commands, "--output", folder / "out"), "apart from the project"),
        ((folder, "--test", "false", "--output", tmp_path / "out"), "The test command"),
        ((folder, "--test", "true", "--output", tmp_path / "out"), "no coverage"),
        ((tmp_path / "out" / "scratch" / "bin", *commands, "--output", tmp_path / "new"), "compile_commands.json"),
    ):
        result = oracles("coverage", *arguments)
        assert result.returncode == 2 and cause in result.stderr and "Traceback" not in result.stderr


def test_mutants_are_on_covered_code_and_keep_line_numbers():
    found = list(mutations.find("sum.c", SOURCE, FileCoverage({3, 5, 8, 10}, {Function("sum", 2, 14)})))
    assert all(mutant.apply(SOURCE).count("\n") == SOURCE.count("\n") for mutant in found)
    assert {mutant.apply(SOURCE).split("\n")[mutant.line - 1].strip() for mutant in found} == {
        "int total;",
        "if (0)",
        "; /* i < count */",
        "free(items); if (items == NULL)",
        "free(items); free(items);",
        "{ free(items); free(items); }",
        ";",
    }


def test_a_finding_has_only_the_projects_frames_of_its_first_trace(tmp_path):
    (tmp_path / "a.c").touch()
    log = f"""==1==ERROR: AddressSanitizer: heap-use-after-free on address 0x602000000010
READ of size 2 at 0x602000000010 thread T0
    #0 0x7f01 in __interceptor_strlen ../../src/interceptors.inc:389
    #1 0x5501 in length {tmp_path}/a.c:7

freed by thread T0 here:
    #0 0x5502 in main {tmp_path}/a.c:12
"""
    assert list(sanitizers.parse(log, tmp_path)) == [Finding("use_after_free", (Place("a.c", 7),), "")]
    assert not list(sanitizers.parse(log.replace("in __interceptor_strlen", " (<unknown module>)"), tmp_path))


@pytest.mark.parametrize(
    ("kind", "rule", "line", "allocated", "expected"),
    [
        ("null_dereference", "core.NullDereference", 4, None, True),
        ("null_dereference", "core.NullDereference", 5, None, False),
        ("null_dereference", "core.DivideZero", 4, None, False),
        ("mem_access", "core.uninitialized.Assign", 4, None, True),
        ("mem_access", "nullPointerOutOfMemory", 4, None, False),
        ("memory_leak", "-Wanalyzer-malloc-leak", 9, 4, True),
        ("memory_leak", "-Wanalyzer-malloc-leak", 9, 5, False),
        ("memory_leak", "-Wanalyzer-malloc-leak", 20, 4, False),
    ],
)
def test_only_alarms_about_the_fault_are_taken(tmp_path, kind, rule, line, allocated, expected):
    def at(number):
        return {"physicalLocation": {"artifactLocation": {"uri": "a.c"}, "region": {"startLine": number}}}

    steps = [{"location": {**at(allocated), "message": {"text": "allocated here"}}}] if allocated else []
    flows = [{"threadFlows": [{"locations": steps}]}]
    result = {"ruleId": rule, "message": {"text": ""}, "locations": [at(line)], "codeFlows": flows}
    mutant = mutations.Mutant("drop_free", "a.c", 8, Function("f", 2, 10), mutations.Edit(0, 0, "", "p"))
    assert matching.is_about(result, Finding(kind, (Place("a.c", 4),), ""), mutant, tmp_path, tmp_path) == expected


def test_links_in_a_copy_do_not_lead_back(tmp_path):
    (tmp_path / "old" / "build").mkdir(parents=True)
    (tmp_path / "old" / "out").symlink_to(tmp_path / "old" / "build")
    assert (projects.copy(tmp_path / "old", tmp_path / "new") / "out").resolve() == tmp_path / "new" / "build"


def test_a_step_is_stopped_at_its_memory_limit(tmp_path):
    greedy = [sys.executable, "-c", "import time; block = b'x' * (80 << 20); time.sleep(60)"]
    finished = run(greedy, tmp_path, Limits(seconds=5, megabytes=40))
    assert finished.status and "more than 40 MB" in finished.output
