"""Each program has 2**24 paths, so only subsumption through memory finishes; and a twin fails on one rare path."""

import pytest

import triage

SHAPES = {
    "symbolic index": (
        "int a[4] = {0}; unsigned k = __VERIFIER_nondet_int() & 3;",
        "if (__VERIFIER_nondet_int()) a[k]++;",
        "a[k]",
    ),
    "heap": (
        "struct { int *count; } *box = malloc(8); if (!box || !(box->count = calloc(1, 4))) return 0;",
        "if (__VERIFIER_nondet_int()) ++*box->count;",
        "*box->count",
    ),
    "pointers": (
        "static int a, b, *p; p = &a;",
        "p = __VERIFIER_nondet_int() ? &a : &b; if (p) ++*p;",
        "a",
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("most", "verdict"), [(24, "refuted"), (23, "confirmed")])
def test_subsumption_through_memory(project, shape, most, verdict):
    start, step, total = SHAPES[shape]
    source = f"""
        #include <assert.h>
        #include <stdlib.h>
        extern int __VERIFIER_nondet_int(void);
        int main(void) {{
          {start}
          for (int i = 0; i < 24; i++) {{ {step} }}
          assert({total} <= {most});
        }}
    """
    report = triage.check(project.write("main.c", source), kinds=["assertion"], strategy="dfs", unwind=24)
    assert [result.verdict for result in report.results] == [verdict]
    assert report.sarif["runs"][0]["properties"]["triage"]["stats"]["nodes"] < 1000
