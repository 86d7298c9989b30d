"""Frama-C's rows, as Eva words them, against one statement each. `x` and `y` are any of 0 to 4."""

import pytest

import triage

PROGRAM = """#include <assert.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include "__fc_builtin.h"
#define LIMIT 4
#define TWICE(v) ((v) + (v))
#define GAP(a, b) abs((a)-(b))
#define STEP(v) ((v)++)
#define BLANK(v) isspace(v)
#define first pair.a
struct pair { int a, b; unsigned low : 3; } pair = {1, 2, 3};
int main(void) {
  int x = Frama_C_interval(0, 4), y = Frama_C_interval(0, 4), big = 2147483645, r = 0;
  int t[4] = {0}, u[8] = {0}, *p = t; char text[16] = "abc"; signed char c = 0;
  STATEMENT
  return r;
}
"""
LINE = 16
MAX = "≤ 2147483647"
YES, NO, OPEN = "confirmed", "refuted", "unknown"


def verdicts(project, statement, rows):
    project.write("main.c", PROGRAM.replace("STATEMENT", statement))
    return project.verdicts(project.csv(*((LINE, rule, predicate) for rule, predicate, _ in rows)), "main.c")


@pytest.mark.parametrize(
    ("statement", "rule", "expected"),
    [
        ("r = (big + x) - (y + 1);", "signed_overflow", {f"big + x {MAX}": YES, f"y + 1 {MAX}": NO}),
        ("r = (big + x) - (y + 1);", "signed_overflow", {f"y + 1 {MAX}": NO}),
        ("big += x;", "signed_overflow", {f"big + x {MAX}": YES, "-2147483648 ≤ big + x": NO}),
        ("r = TWICE(big) + (y + 1) * 0;", "signed_overflow", {f"y + 1 {MAX}": OPEN}),
        ("r = (big + x) % 53;", "signed_overflow", {"-2147483648 ≤ (int)(big + x) % 53": NO}),
        ("r = 8 / (y + 1) + 8 / x;", "division_by_zero", {"(int)(y + 1) ≢ 0": NO, "x ≢ 0": YES}),
        ("r = u[y] + t[x];", "index_bound", {"y < 8": NO, "x < 4": YES, "0 ≤ x": NO}),
        ("r = (1 << y) + (1 >> x * 8);", "shift", {"0 ≤ y < 32": NO, "0 ≤ (int)(x * 8) < 32": YES}),
        ("int *q = u; q[y] = p[x];", "mem_access", {"\\valid(q + y)": NO, "\\valid_read(p + x)": YES}),
        ("int *q = u + y; p += x; *p++ = *q++;", "mem_access", {"\\valid(tmp)": YES, "\\valid_read(tmp_0)": NO}),
        (
            "struct pair s, *q = &s; s.a = 1; r = q->a + q->b;",
            "initialization",
            {"\\initialized(&q->a)": NO, "\\initialized(&q->b)": YES},
        ),
        ("{ int r; if (x) r = 1; y = r; }", "initialization", {"\\initialized(&r_0)": YES}),
        (
            "memcpy(u, t, 4 * x + 4);",
            "precondition of memcpy",
            {"valid_src: valid_read_or_empty(src, n)": YES, "valid_dest: valid_or_empty(dest, n)": NO},
        ),
    ],
)
def test_the_alarms_of_one_statement_are_told_apart(project, statement, rule, expected):
    rows = [(rule, predicate, verdict) for predicate, verdict in expected.items()]
    assert verdicts(project, statement, rows) == list(expected.values())


def test_a_fault_that_the_compiler_meets_first_does_not_refute_the_alarm(project):
    rows = [("mem_access", "\\valid_read(&q->b)", OPEN)]
    assert verdicts(project, "struct pair *q = x ? &pair : 0; r = q->a - q->b;", rows) == [OPEN]


@pytest.mark.parametrize(
    ("statement", "rule", "predicate", "verdict"),
    [
        ("c = x * 50;", "signed_downcast", "(int)(x * 50) ≤ 127", YES),
        ("c = x * 50;", "signed_downcast", "-128 ≤ (int)(x * 50)", NO),
        ("c = pair.low;", "signed_downcast", "pair.low ≤ 127", NO),
        ("c += x * 50;", "signed_downcast", "(int)((int)c + (int)(x * 50)) ≤ 127", OPEN),
        ("size_t n = x - 1;", "unsigned_downcast", "0 ≤ (int)(x - 1)", YES),
        ("double d = 1.0 / x;", "is_nan_or_infinite", "\\is_finite(\\div_double(1.0, (double)x))", YES),
        ("double d = x / 2.0;", "is_nan_or_infinite", "\\is_finite(\\div_double((double)x, 2.0))", NO),
        ("float f = 1e38; f *= x;", "is_nan_or_infinite", "\\is_finite(\\mul_float(f, (float)x))", OPEN),
        ("float f = 1e38; f = f * x;", "is_nan_or_infinite", "\\is_finite(\\mul_float(f, (float)x))", YES),
        ("double d = 1.0 / x;", "is_nan", "¬\\is_NaN(\\div_double(1.0, (double)x))", NO),
        ("int *q = p + x;", "pointer_value", "\\object_pointer(p + x)", NO),
        ("int *q = p + (x + 1);", "pointer_value", "\\object_pointer(p + (int)(x + 1))", YES),
        ("int *e = p + x; while (p < e) p++;", "ptr_comparison", "\\pointer_comparable((void *)p, (void *)e)", NO),
        ("int *e = x ? t : u; r = p < e;", "ptr_comparison", "\\pointer_comparable((void *)p, (void *)e)", YES),
        ("int *e = x ? t : u; r = p == e;", "ptr_comparison", "\\pointer_comparable((void *)p, (void *)e)", NO),
        ("p += 2 * x; if (p) r = 1;", "ptr_comparison", "\\pointer_comparable((void *)0, (void *)p)", OPEN),
        ("p += x; r = p - t;", "differing_blocks", "\\base_addr(p) ≡ \\base_addr((int *)t)", NO),
        ("if (x) p = u; r = p - t;", "differing_blocks", "\\base_addr(p) ≡ \\base_addr((int *)t)", YES),
        ("int *q = malloc(4); r = !q;", "dangling_pointer", "¬\\dangling(&q)", NO),
        ("int *q = malloc(4); if (q) { free(q); r = *q; }", "dangling_pointer", "¬\\dangling(&q)", YES),
        ("r = isalpha(x * 100);", "precondition of isalpha", "c_uchar_or_eof: (0 ≤ c ≤ 255) ∨ c ≡ -1", YES),
        ("r = toupper(x - 1);", "precondition of toupper", "c_uchar_or_eof: (0 ≤ c ≤ 255) ∨ c ≡ -1", NO),
        ("r = abs(x - 2);", "precondition of abs", "abs_representable: j > -2147483647 - 1", NO),
        ("memcpy(text, text + 4, x);", "precondition of memcpy", "separation: \\separated(dest, src)", NO),
        ("memcpy(text, text + 3, x);", "precondition of memcpy", "separation: \\separated(dest, src)", YES),
        ("if (x > 4) r = (int)p;", "pointer_downcast", "(unsigned long)p ≤ 2147483647", OPEN),
    ],
)
def test_predicates_that_the_compiler_has_no_check_for(project, statement, rule, predicate, verdict):
    assert verdicts(project, statement, [(rule, predicate, verdict)]) == [verdict]


@pytest.mark.parametrize(
    ("statement", "verdict"),
    [
        ("//@ assert x <= LIMIT;", NO),
        ("//@ assert named: x < LIMIT;", YES),
        ("/*@ assert 0 <= x + y <= 8; */", NO),
        ("/*@ assert 0 <= x + y < 8; */", YES),
        ("/*@ assert big + x >= big; */", NO),  # ACSL's integers do not wrap.
        ("unsigned long n = x; /*@ assert n - 1 < 4 && n * big >= 0; */", NO),
        ("/*@ assert x ≠ 9; */", NO),
        ("/*@ assert x < 4 ==> t[x] == 0 && p[x] == 0; */", NO),
        ("/*@ assert t[x] == 0; */", OPEN),
        ("/*@ assert 8 / x >= 0; */", OPEN),
        ("/*@ assert p != \\null && pair.low == 3 && (&pair)->b == 2; */", NO),
        ("/*@ assert \\valid_read(p + x); */", YES),
        ("if (x < 2) /*@ assert x <= 1; */ r = 1; else r = 2;", NO),
        ("double d = x; /*@ assert d <= 4.0; */", NO),
        ("double d = x; /*@ assert d / 3 * 3 == d; */", OPEN),
        ("/*@ assert ghostly > 0; */", OPEN),
        ("/*@ assert \\forall integer i; 0 <= i < 4 ==> t[i] == 0; */", OPEN),
    ],
)
def test_acsl_assertions(project, statement, verdict):
    assert verdicts(project, statement, [("user assertion", "as Frama-C prints it", verdict)]) == [verdict]


def test_an_annotation_changes_no_run(project):
    statement = "/*@ assert t[x] == 0 && x > 0; */ r = 1 / (x - 4) + 1 / x;"
    rows = [
        ("user assertion", "p", YES),
        ("division_by_zero", "(int)(x - 4) ≢ 0", YES),
        ("division_by_zero", "x ≢ 0", YES),
    ]
    assert verdicts(project, statement, rows) == [YES] * 3


def test_probes_leave_no_trace_in_the_report(project):
    project.write("lib/limit.h", "#define MOST 3\n")
    source = """
        #include "limit.h"
        int __VERIFIER_nondet_int(void);
        int main(void) {
          int x = __VERIFIER_nondet_int(), t[2] = {0, 1};
          //@ assert missing > 0;
          //@ assert t[x & 1] + x <= MOST;
          return 0;
        }
        """
    project.write("lib/main.c", source)
    report = triage.run(project.csv((5, "user assertion", "a"), (6, "user assertion", "b")), "lib/main.c")
    assert [result.verdict for result in report.results] == [OPEN, YES]
    assert report.results[1].reason.startswith("A run violates the annotation")
    assert (report.findings, report.skipped) == ((), {})
    assert "triage-probe" not in str(report.sarif)
    assert "__triage" not in str(report.sarif)


def test_a_probe_leaves_the_checks_of_its_value_in_place(project):
    statement = "double d = x * 100; c = (signed char)(y * 1.0); c = y ? d : 0;"
    rows = [("float_to_int", "tmp < 128", OPEN), ("is_nan_or_infinite", "\\is_finite(tmp)", NO)]
    assert verdicts(project, statement, rows)[0] != NO


@pytest.mark.parametrize(
    ("statement", "rule", "predicate", "verdict"),
    [
        ("int *q = t + x; r = q - p;", "signed_overflow", "q - p ≤ 9223372036854775807", NO),
        ("int *q = x ? t : u; r = q - p;", "signed_overflow", "q - p ≤ 9223372036854775807", OPEN),
        (
            "long a = big * 4294967302L, b = -x * 9999999999; r = a - b;",
            "signed_overflow",
            "a - b ≤ 9223372036854775807",
            YES,
        ),
        ("int *q = x ? t : u; r = x ? q - p : GAP(q, p);", "differing_blocks", "\\base_addr(q) ≡ \\base_addr(p)", OPEN),
        ("int *q = t + x; r = TWICE(q - p);", "differing_blocks", "\\base_addr(q) ≡ \\base_addr(p)", NO),
        ("r = abs(x) / 2 + GAP(-big, 3) / 2;", "precondition of abs", "j > -2147483647 - 1", OPEN),
        ("r = p && (r++, p = t + 2 * x);", "ptr_comparison", "\\pointer_comparable((void *)0, (void *)p)", OPEN),
        ("int *q = t + x / 2; assert(p <= q && q != NULL);", "ptr_comparison", "\\pointer_comparable(p, q)", NO),
        ("r = (p = t + x) == NULL;", "ptr_comparison", "\\pointer_comparable((void *)p, (void *)0)", NO),
        ("r = (p = t + 2 * x) == NULL;", "ptr_comparison", "\\pointer_comparable((void *)p, (void *)0)", OPEN),
    ],
)
def test_operations_on_pointers(project, statement, rule, predicate, verdict):
    assert verdicts(project, statement, [(rule, predicate, verdict)]) == [verdict]


@pytest.mark.parametrize(("name", "verdict"), [("main_0", NO), ("main__fc_inline", NO), ("other__fc_inline", OPEN)])
def test_a_function_that_framac_renamed(project, name, verdict):
    project.write("main.c", PROGRAM.replace("STATEMENT", "r = u[x];"))
    assert project.verdicts(project.csv((LINE, "index_bound", "x < 8"), function=name), "main.c") == [verdict]


UCHAR = "c_uchar_or_eof: (0 ≤ c ≤ 255) ∨ c ≡ -1"


@pytest.mark.parametrize(
    ("statement", "rule", "predicate"),
    [
        ("static int n; n = big + 2; u[0] = n + 1, r = abs(x) + 1;", "signed_overflow", f"main_n + 1 {MAX}"),
        ("first = big + 2; u[0] = first + 1, r = abs(x) + 1;", "signed_overflow", f"pair.a + 1 {MAX}"),
        (
            "struct { union { int a; }; } s = {big + 2}; u[0] = s.a + 1, r = abs(x) + 1;",
            "signed_overflow",
            f"s.__anonCompField1.a + 1 {MAX}",
        ),
        ("u[0] = ((big)-x) * 2, r = abs(x) * 2;", "signed_overflow", f"(int)(big - x) * 2 {MAX}"),
        ("first = 127; c = first + 1, r = abs(x) + 1;", "signed_downcast", "(int)(pair.a + 1) ≤ 127"),
        ("c = x = x + 126;", "signed_downcast", "x ≤ 127"),
        ("c = u[y++] = x + 126;", "signed_downcast", "tmp_0 ≤ 127"),
        ("t[0] = big + 2; u[0] = r[p] + 1, r = abs(x) + 1;", "signed_overflow", f"*(p + r) + 1 {MAX}"),
        ("p += x; if (x < 2) r = !(p + 1); else STEP(p);", "pointer_value", "\\object_pointer(p + 1)"),
        ("r = isspace(x) + BLANK(x + 253);", "precondition of isspace", UCHAR),
    ],
)
def test_an_operation_that_reads_differently_is_not_refuted_by_a_neighbour(project, statement, rule, predicate):
    assert verdicts(project, statement, [(rule, predicate, OPEN)]) != [NO]


def test_a_class_of_characters_beside_another_macro(project):
    assert verdicts(project, "r = isspace(x) + LIMIT;", [("precondition of isspace", UCHAR, NO)]) == [NO]


@pytest.mark.parametrize(
    ("statement", "rule", "predicate"),
    [
        ("r = strlen(s[x].name);", "precondition of strlen", "valid_string_s: valid_read_string(s)"),
        ("p = &s[x].n; r = !p;", "pointer_value", "\\object_pointer(&s[x].n)"),
    ],
)
def test_the_address_of_a_member_beyond_an_array_does_not_end_the_run(project, statement, rule, predicate):
    statement = f"struct {{ char name[4]; int n; }} s[4] = {{0}}; {statement} r = t[x & 3];"
    assert verdicts(project, statement, [("index_bound", "(int)(x & 3) < 4", NO), (rule, predicate, YES)])[1] == YES
