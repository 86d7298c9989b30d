"""No proof may need a confirmed overrun or use after free to end the run."""

import pytest

import triage

HEAD = "#include <stdlib.h>\n#include <string.h>\nint printf(const char *, ...); int __VERIFIER_nondet_int(void);\n"


def judge(project, body, *alarms, **options):
    """Line 1 is the first of `body`."""
    project.write("main.c", f"{HEAD}int main(void) {{ int n = __VERIFIER_nondet_int(), r = 0;\n{body}\nreturn r; }}\n")
    return triage.run(project.sarif(*(project.alarm(kind, line + 4) for line, kind in alarms)), "main.c", **options)


@pytest.mark.parametrize(
    "fault",
    [
        "int a[4] = {0}; if (n == 4) r = a[n];",
        "int a[4]; if (n == 4) a[n] = 1;",
        "char *p = malloc(4); if (!p) return 0; if (n == 4) p[n] = 1;",
        "char b[4]; if (n == 4) memset(b, 0, n + 1);",
        'char b[4]; if (n == 4) strcpy(b, "four");',
        'printf("%s", n == 4 ? 0 : "a");',
        "int *p = calloc(1, 4); if (!p) return 0; if (n == 4) free(p); r = *p;",
        "int *p = calloc(2, 4); if (!p) return 0; if (n == 4) free(p); r = p[0]; r = p[1]; p[0] = 2;",
    ],
)
def test_a_fault_behind_one_stays_open_and_others_are_refuted(project, fault):
    body = f"{fault}\nr = 8 / (n - 4);\nr = 8 / (n | 1);"
    report = judge(project, body, (2, "division_by_zero"), (3, "division_by_zero"))
    behind, apart = report.results
    assert (behind.verdict, apart.verdict) == ("unknown", "refuted")
    assert "main.c:5" in behind.reason and "fix that one first" in behind.reason
    assert [finding.place.line for finding in report.findings] == [5]


def test_a_write_into_the_next_member_is_followed(project):
    body = "struct { int a[2], d; } s = {{0}, 1};\nif (n == 2) s.a[n] = 0;\nr = 8 / s.d;"
    report = judge(project, body, (2, "index_bound"), (3, "division_by_zero"))
    assert [result.verdict for result in report.results] == ["confirmed", "unknown"]


@pytest.mark.parametrize(
    "fault", ["int *p = n == 4 ? 0 : &r; *p = 1;", "r = 1 / (n != 4);", "if (n == 4) free((void *)((char *)&r + 1));"]
)
def test_a_fault_that_ends_a_native_run_still_hides_what_follows(project, fault):
    assert judge(project, f"{fault}\nr = 8 / (n - 4);", (2, "division_by_zero")).results[0].verdict == "refuted"


def test_a_later_fault_is_confirmed_with_the_programs_own_inputs(project):
    body = 'char b[4]; if (n == 4) strcpy(b, "four");\nr = 8 / (n - 5);'
    (result,) = judge(project, body, (2, "division_by_zero")).results
    assert (result.verdict, [each.value for each in result.witness]) == ("confirmed", [5])


def test_the_cache_and_the_workers_give_the_same(project, monkeypatch):
    monkeypatch.delenv("TRIAGE_IN_PROCESS")
    body = "int *p = calloc(2, 4); if (!p) return 0; if (n == 4) free(p);\nr = p[0];\nr = p[1];\nr = 8 / (n - 4);"
    for _ in range(2):
        assert judge(project, body, (4, "division_by_zero"), cache="cache", jobs=2).results[0].verdict == "unknown"


def test_the_other_checks_of_the_faulty_access_are_still_refuted(project):
    project.write("main.c", "int a[4];\nint main(int n, char **v) {\n  a[n] = 1;\n}\n")
    verdicts = {result.kind: result.verdict for result in triage.check("main.c").results}
    assert verdicts.pop("index_bound") == "confirmed"
    assert set(verdicts.values()) == {"refuted"}
