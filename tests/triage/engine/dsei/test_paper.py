"""The paper's worked examples."""

import pytest

import triage

SHORTEST_PATH = """
    #include <assert.h>
    extern int __VERIFIER_nondet_int(void);
    const int cost[5][5] = {[1][2] = 20, [1][3] = 35, [1][4] = 110, [2][3] = 40, [2][4] = 90, [3][4] = 60};
    int main(void) {
      int node = 1, distance = 0;
      while (node < 4) {
        int chosen = __VERIFIER_nondet_int(), next = node + 1;
        while (next < 4 && next != chosen) next++;
        distance += cost[node][next];
        node = next;
      }
      assert(distance >= BOUND);
    }
"""

# The second state differs from the first in y and z, but meets the weakest precondition.
ABDUCTION = """
    #include <assert.h>
    extern int __VERIFIER_nondet_int(void);
    extern void __VERIFIER_assume(int);
    int main(void) {
      int x = __VERIFIER_nondet_int(), y, z;
      __VERIFIER_assume(-1 < x & x < 2);
      if (__VERIFIER_nondet_int() > 0) { y = 0; z = 1; } else { y = 2; z = 3; }
      if (x > 0) { x += 1; y -= 33; } else { x += 3; int old = y; y = z - 2; z = old; }
      assert(-3 < x && x < 6 && y < z);
    }
"""


def check(project, source, **options):
    report = triage.check(project.write("main.c", source), kinds=["assertion"], **options)
    (result,) = report.results
    return result, report.sarif["runs"][0]["properties"]["triage"]["stats"]


@pytest.mark.parametrize("strategy", ["dfs", "random"])
@pytest.mark.parametrize("interpolation", ["wp", "core", "none"])
@pytest.mark.parametrize(("bound", "verdict"), [(90, "refuted"), (95, "refuted"), (96, "confirmed")])
def test_shortest_path(project, strategy, interpolation, bound, verdict):
    result, _ = check(
        project, SHORTEST_PATH.replace("BOUND", str(bound)), strategy=strategy, interpolation=interpolation
    )
    assert result.verdict == verdict
    if verdict == "confirmed":
        assert result.witness[0].value == 3


@pytest.mark.parametrize(("interpolation", "subsumed", "nodes"), [("wp", 1, 3), ("core", 0, 4), ("none", 0, 4)])
def test_only_abduction_subsumes_the_second_state(project, interpolation, subsumed, nodes):
    result, stats = check(project, ABDUCTION, strategy="dfs", interpolation=interpolation)
    assert (result.verdict, stats["subsumed"], stats["nodes"]) == ("refuted", subsumed, nodes)


@pytest.mark.parametrize(("interpolation", "is_pruned"), [("core", True), ("none", False)])
def test_cores_prune_what_the_proof_did_not_need(project, interpolation, is_pruned):
    noise = "if (__VERIFIER_nondet_int()) unused++;" * 8
    source = f"""
        #include <assert.h>
        extern int __VERIFIER_nondet_int(void);
        int main(void) {{
          int x = __VERIFIER_nondet_int(), unused = 0;
          if (x < 5) return 0;
          {noise}
          assert(x > 2);
          return unused;
        }}
    """
    result, stats = check(project, source, strategy="dfs", interpolation=interpolation, slice=False)
    assert result.verdict == "refuted"
    assert stats["nodes"] == (9 if is_pruned else 256)
