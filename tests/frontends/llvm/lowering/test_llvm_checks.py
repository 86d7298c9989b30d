"""Each check fails on exactly the inputs that make its operation undefined."""

import pytest
from interpreter import Run
from lowered import failures, load

from frontends import program as p
from frontends.program import Kind

MAX, MIN = 2**31 - 1, -(2**31)
HEADERS = "#include <assert.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n#include <stdarg.h>\n"
TYPES = """
struct bits { int a : 3, b : 4; }; struct pair { char a; int b; }; struct inner { int cells[2], after; };
static struct pair same(struct pair value) { return value; }
static int *address_of_local(void) { int local = 1, *address = &local; return address; }
static int nth(int n, ...) { va_list list; va_start(list, n); while (n--) va_arg(list, int); return 0; }
"""
# The body of main, an `n` that is fine, an `n` that is not, and how it fails.
FAULTS = [
    ("return n + 1;", MAX - 1, MAX, "signed_overflow high"),
    ("return n - 2;", MIN + 2, MIN + 1, "signed_overflow low"),
    ("return 5 - n;", MIN + 6, MIN + 5, "signed_overflow high"),
    ("return n * n;", 46340, 46341, "signed_overflow high"),
    ("return -n;", MIN + 1, MIN, "signed_overflow high"),
    ("n--;", MIN + 1, MIN, "signed_overflow low"),
    ("unsigned short s = n; return s * s;", 46340, 65535, "signed_overflow high"),
    ("short s = 1; s += n;", MAX - 1, MAX, "signed_overflow high"),
    ("long long w = n; w *= 1LL << 33;", 2**30 - 1, 2**30, "signed_overflow high"),
    ("_BitInt(13) w = n; w++;", 4094, 4095, "signed_overflow high"),
    ("return n / -1;", MIN + 1, MIN, "signed_overflow high"),
    ("if (n) return 2147483647 + 1;", 0, 1, "signed_overflow high"),
    ("return 7 % n;", 1, 0, "division_by_zero"),
    ("unsigned u = 7; u /= n;", -1, 0, "division_by_zero"),
    ("if (n) return 1 / 0;", 0, 1, "division_by_zero"),
    ("return 1u << n;", 31, 32, "shift amount"),
    ("return 1u >> n;", 0, -1, "shift amount"),
    ("return 1u << ((long long)n << 32);", 0, 1, "shift amount"),
    ("return 1ull << (unsigned char)n;", 63, 64, "shift amount"),
    ("return n << 1;", 0, -1, "shift base"),
    ("return n << 4;", 2**27 - 1, 2**27, "signed_overflow high"),
    ("return n * 2.0;", 2**30 - 1, 2**30, "float_to_int high"),
    ("return (unsigned char)(n / 2.0f);", -1, -2, "float_to_int low"),
    ("int a[3] = {0}; return a[n];", 2, 3, "index_bound high"),
    ("int a[3] = {0}; return a[n];", 0, -1, "index_bound low"),
    ("int a[3] = {0}; return a[(unsigned)n];", 0, -1, "index_bound high"),
    ("int a[3], *p = &a[n];", 3, 4, "index_bound high"),
    ("int a[3] = {0}; if (n) return a[3];", 0, 1, "index_bound high"),
    ("int a[2][2] = {0}; return a[0][n];", 1, 2, "index_bound high"),
    ("int a[n]; a[2] = 0;", 3, 2, "index_bound high"),
    ("struct inner s = {0}; return s.cells[n];", 1, 2, "index_bound high"),
    ("int a[3] = {0}, *p = a; return p[n];", 2, 3, "mem_access read"),
    ('char a[2], *p = n ? "x" : a; *p = 0;', 0, 1, "mem_access write"),
    ("struct pair s = {0}, *p = n ? 0 : &s; return p->b;", 0, 1, "null_dereference read"),
    ("int x = 0, *p = &x; if (n) { int y = 0; p = &y; } return *p;", 0, 1, "use_after_free read"),
    ("int *p = &n; if (n) { int y[n]; p = y; } *p = 1;", 0, 1, "use_after_free write"),
    ("if (n) return *address_of_local();", 0, 1, "use_after_free read"),
    ("char *p = malloc(1); if (n) free(p); *p = 0;", 0, 1, "use_after_free write"),
    ("char *p = malloc(1); if (n) free(p); free(p);", 0, 1, "double_free"),
    ("char *p = malloc(2); free(p + n);", 0, 1, "mem_access"),
    ("char a[4], b[8] = {0}; memcpy(a, b, n);", 4, 5, "mem_access write"),
    ('char a[2] = {1, n}; printf("%d %s", 1, a);', 0, 1, "mem_access read"),
    ("int (*f)(int, ...) = n ? 0 : nth; f(0);", 0, 1, "null_dereference"),
    ("nth(n, 1, 2);", 2, 3, "mem_access read"),
    ("int x; if (n) x = 1; return x;", 1, 0, "initialization read"),
    ("for (int i = 0; i < 2; i++) { int x; if (i == 0 || n) x = 1; show(x); }", 1, 0, "initialization read"),
    ("int a[2]; a[0] = 1; return a[n];", 0, 1, "initialization read"),
    ("struct bits s; s.a = 1; return n ? s.b : s.a;", 0, 1, "initialization read"),
    ("struct pair s, t; s.a = 1; t = same(s); return n ? t.b : t.a;", 0, 1, "initialization read"),
    ("assert(n > 0 && n < 4);", 3, 4, "assertion"),
]


@pytest.mark.parametrize(("body", "fine", "faulty", "failure"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_a_check_fails_just_past_the_limit(tmp_path, body, fine, faulty, failure):
    program = load(tmp_path, f"{HEADERS}{TYPES}int main(void) {{ int n = INPUT; {body} }}")
    assert failures(Run(program, [fine])) == []
    assert failures(Run(program, [faulty])) == [failure]


def test_unsigned_overflow_is_checked_on_request(tmp_path):
    source = "int main(void) { unsigned n = INPUT; return n - 1; }"
    assert failures(Run(load(tmp_path, source), [0])) == []
    assert failures(Run(load(tmp_path, source, kinds=frozenset(Kind)), [0])) == ["unsigned_overflow low"]


def test_checks_name_their_place_and_subject(tmp_path):
    program = load(
        tmp_path, "struct s { int *items; };\nint main(void) {\n  struct s v = {0};\n  return v.items[1];\n}"
    )
    (check,) = Run(program).failed
    assert (check.location, check.function, check.subject) == ((str(tmp_path / "main.c"), 4, 10), "main", "items")


def test_code_that_cannot_run_has_checks(tmp_path):
    program = load(tmp_path, "static int unused(int n) { return 1 / n; }\nint main(void) { return 0; }")
    assert [check.function for check in program.checks if check.kind is Kind.DIVISION_BY_ZERO] == ["unused"]


def test_reachable_checks_mark_the_lines_that_run(tmp_path):
    lines = frozenset((str(tmp_path / "main.c"), line) for line in (3, 4))
    program = load(tmp_path, "int main(void) {\nif (INPUT)\nreturn 1;\nreturn 2;\n}", reachable_lines=lines)
    assert [[check.location.line for check in Run(program, [n]).failed] for n in (0, 1)] == [[4], [3]]


@pytest.mark.parametrize("statement", ["if", "while"])
def test_a_conjunction_is_two_bare_branches(tmp_path, statement):
    program = load(tmp_path, f"int f(int a, int b) {{ {statement} (a == 3 && b < 4) show(1); return 0; }}")
    tests = [block for block in program.functions["f"].blocks if isinstance(block.terminator, p.Branch)]
    assert [(block.instructions, block.terminator.condition.operator) for block in tests] == [([], "eq"), ([], "slt")]


@pytest.mark.parametrize(
    ("header", "read"),
    [
        ("#include <klee/klee.h>", 'klee_make_symbolic(&n, sizeof n, "n"); klee_assume(n < 10);'),
        ("#include <klee/klee.h>", 'n = klee_range(0, 10, "n");'),
        ('#include "__fc_builtin.h"', "n = Frama_C_interval(0, 9); Frama_C_show_each(n);"),
        ("", "Frama_C_make_unknown(&n, 4); __VERIFIER_assume(n <= 9);"),
        ("", "n = __VERIFIER_nondet_int(); __VERIFIER_atomic_begin(); __VERIFIER_assume(n <= 9);"),
    ],
)
def test_harnesses_give_inputs_in_their_range(tmp_path, header, read):
    program = load(tmp_path, f"{header}\nint main(void) {{ int n; {read} if (n == 9) reach_error(); }}")
    runs = [Run(program, [n]) for n in (8, 9, 10)]
    assert [run.end for run in runs] == ["return", "fault", "assumption"]
    assert not any(run.clobbers or run.approximated for run in runs)
