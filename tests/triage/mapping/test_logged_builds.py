"""What a GCC or Frama-C log says about the build reaches the verdicts."""

import json

import pytest

import triage

SOURCE = '#include "n.h"\nint main(void) { int n = N + M; return 8 / n; }\n'


def gcc_log(project, *flags, folder="/ci/work/build"):
    arguments = ["/opt/gcc/bin/../libexec/cc1", "-quiet", "-isysroot", "/opt/gcc/bin/../sysroot", "-I", "/ci/work/inc"]
    arguments += [*flags, "../src/main.c", "-dumpbase", "main.c", "-mtune=generic", "-march=x86-64", "-fanalyzer"]
    invocations = [{"arguments": arguments, "workingDirectory": {"uri": folder}}]
    project.write("inc/n.h", "#if __GNUC__ == 15\n#define N 0\n#else\n#define N 7\n#endif\n")
    project.write("src/main.c", SOURCE)
    name = project.sarif(project.alarm("division_by_zero", 2, "src/main.c"), tool="GNU C23", invocations=invocations)
    log = json.loads((project.folder / name).read_text())
    log["runs"][0]["tool"]["driver"]["version"] = "15.2.0"
    return project.write(name, json.dumps(log))


@pytest.mark.parametrize(("macro", "verdict"), [("M=0", "confirmed"), ("M=1", "refuted")])
def test_a_file_gets_the_flags_and_the_version_that_gcc_had_on_another_machine(project, macro, verdict):
    assert project.verdicts(gcc_log(project, "-D", macro)) == [verdict]


def test_they_are_added_to_the_databases(project):
    entries = [{"directory": ".", "file": "src/main.c", "command": "gcc -DM=0 -c src/main.c"}]
    database = project.write("compile_commands.json", json.dumps(entries))
    assert project.verdicts(gcc_log(project), database) == ["confirmed"]


def test_a_flag_that_is_not_followed_keeps_the_alarm_open_until_it_is_accepted(project):
    log = gcc_log(project, "-DM=1", "-fshort-double")
    (result,) = triage.run(log).results
    assert (result.verdict, "--accept=-fshort-double" in result.reason) == ("unknown", True)
    assert project.verdicts(log, accept=["-fshort-double"]) == ["refuted"]


@pytest.mark.parametrize(("extra", "verdict"), [("", "refuted"), ("-fnew", "unknown"), ("-O2", "confirmed")])
def test_framacs_preprocessor_flags(project, extra, verdict):
    project.write("n.h", "#ifdef __OPTIMIZE__\n#define N 0\n#else\n#define N 1\n#endif\n")
    project.write("main.c", "int main(void) { int n = N; return 8 / n; }\n")
    invocations = [{"arguments": [f"-cpp-extra-args=-include n.h {extra}"]}]
    log = project.sarif(project.alarm("division_by_zero", 1), tool="frama-c", invocations=invocations)
    assert project.verdicts(log) == [verdict]
