"""Alarms as Clang and cppcheck word and place them."""

import pytest

import triage

HEAD = """#include <string.h>
int __VERIFIER_nondet_int(void);
static int get(int *p, int is_set) { return is_set ? *p : 0; }
int main(void) {
  int x = __VERIFIER_nondet_int() & 7, t[8] = {0}, *p = 0;
"""


@pytest.mark.parametrize(("guard", "verdict"), [("x * x < 50", "refuted"), ("x * x < 40", "confirmed")])
@pytest.mark.parametrize(
    ("statement", "rule"),
    [
        ("return p + 2 > t;", "core.NullPointerArithm"),
        ("return strlen((char *)p);", "core.NonNullParamChecker"),
        ("return t[x] + *p;", "core.NullDereference"),
    ],
)
def test_live_clang(project, guard, verdict, statement, rule):
    project.write("main.c", f"{HEAD}  if ({guard}) p = t;\n  {statement}\n}}\n")
    assert [(result.rule, result.verdict) for result in triage.scan("main.c").results] == [(rule, verdict)]


@pytest.mark.parametrize(
    ("statement", "rule", "column", "verdict"),
    [
        ("return get(p, x > 7);", "nullPointer", 14, "refuted"),
        ("return get(p, x > 6);", "nullPointer", 14, "unknown"),
        ("return t + x > p + x;", "nullPointerArithmetic", 20, "confirmed"),
        ("return t + x > p + x;", "nullPointerArithmetic", 12, "refuted"),
        ("return 8 / (x + 1) + 8 / x;", "zerodiv", 12, "refuted"),
        ("return 8 / (x + 1) + 8 / x;", "zerodiv", 26, "confirmed"),
    ],
)
def test_cppcheck(project, statement, rule, column, verdict):
    project.write("main.c", f"{HEAD}  {statement}\n}}\n")
    alarm = project.alarm(rule, 6, startColumn=column, endColumn=column)
    assert project.verdicts(project.sarif(alarm, tool="Cppcheck")) == [verdict]


def test_an_alarm_about_a_variable_is_not_about_the_pointers_read_through_it(project):
    project.write(
        "main.c",
        """
        struct text { char *bytes; };
        static int first(struct text *text) { return text->bytes[0]; }
        static int second(struct text *text) { return text->bytes[1]; }
        int main(int argc, char **argv) {
          struct text empty = {0};
          return argc > 1 ? first(&empty) : second(0);
        }
        """,
    )
    alarms = [project.alarm("nullPointer", line, text="Possible null pointer dereference: text") for line in (2, 3)]
    assert project.verdicts(project.sarif(*alarms, tool="Cppcheck"), "main.c") == ["refuted", "confirmed"]
