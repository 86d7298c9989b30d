"""The words of a witness's path."""

import pytest

import triage


def path(project, text):
    project.write("main.c", "int in(void);\n" + text)
    (result,) = (r for r in triage.check("main.c", kinds=["division_by_zero"]).results if r.verdict == "confirmed")
    return [(step.text, step.values) for step in result.path if step.kind in ("branch", "call")]


def test_a_call_is_told_once_and_a_switch_by_its_case(project):
    text = """
        enum { GET = 1, SET, DROP = 9 };
        static int f(void) { int d = in(); if (d > 9) return 0; return 1 / d; }
        int main(void) { int op = in(); switch (op) { case GET: return 1; case DROP: return f(); } return 0; }
    """
    assert path(project, text) == [
        ("`switch (op)` goes to `case DROP`", {"op": "9"}),
        ("f is called", {}),
        ("`d > 9` is false", {"d": "0"}),
    ]


@pytest.mark.parametrize(
    ("statement", "told"),
    [
        ("if (!(a >= LIMIT)) return 1 / (a - 2);", ["`a >= LIMIT` is false"]),
        ("if (!a) return 1 / a;", ["`a` is false"]),
        ("if (a > 0 && a <= 1) return 1 / (a - 1);", ["`a > 0` is true", "`a <= 1` is true"]),
        ("while (!(a < 0 || a != 4)) return 1 / (a - 4);", ["`a < 0` is false", "`a != 4` is false"]),
        ("struct { int n; } s = {a}, *p = &s; if (p->n == 3) return 1 / (s.n - 3);", ["`p->n == 3` is true"]),
        ("if (SMALL(a)) return 1 / (a - 2);", ["`a >= 5` is false"]),
        ("switch (a) { case 1: case 7: break; default: return 1 / a; }", ["`switch (a)` matches no case"]),
    ],
)
def test_a_branch_quotes_its_part_of_the_condition_with_the_right_truth(project, statement, told):
    text = f"#define LIMIT 5\n#define SMALL(x) !(x >= 5)\nint main(void) {{ int a = in();\n{statement}\nreturn 0; }}"
    assert [text for text, _ in path(project, text)] == told


def test_a_long_run_still_has_its_branches(project):
    text = "int main(void) { int a = in(), n = 0; if (a != 7) return 0; while (n < 9000) n++; return 1 / (n - 9000); }"
    assert path(project, text) == [("`a != 7` is false", {})]
