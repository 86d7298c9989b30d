"""An alarm's own path orders the search, and never decides anything."""

import random

import pytest

import triage

STEPS = 12
SIDES = [bool(random.Random(index).getrandbits(1)) for index in range(STEPS)]
FIRST_BRANCH = 4
FAULT = FIRST_BRANCH + 2 * STEPS


def write_program(project):
    """One way in 4,096 divides by zero at the first division, and none at the second."""
    key = sum(side << index for index, side in enumerate(SIDES))
    branches = "".join(f"  if (choose())\n    code |= {1 << index};\n" for index in range(STEPS))
    faults = f"  int one = 1 / (code ^ {key});\n  return one / (code + 1);\n"
    project.write("main.c", f"int choose(void);\nint main(void) {{\n  int code = 0;\n{branches}{faults}}}\n")


def step(line, text=""):
    place = {"artifactLocation": {"uri": "main.c"}, "region": {"startLine": line}}
    return {"location": {"physicalLocation": place, "message": {"text": text}}}


def as_clang(sides):
    return [step(FIRST_BRANCH + 2 * i, f"Taking {str(side).lower()} branch") for i, side in enumerate(sides)]


def as_lines(sides):
    return [step(FIRST_BRANCH + 2 * i + offset) for i, side in enumerate(sides) for offset in range(1 + side)]


def triage_with(project, steps, lines=(FAULT,)):
    write_program(project)
    flows = {"codeFlows": [{"threadFlows": [{"locations": steps}]}]}
    log = project.sarif(*(project.alarm("division_by_zero", line) | flows for line in lines))
    report = triage.run(log, "main.c", strategy="dfs", interpolation="none", jobs=1)
    nodes = report.sarif["runs"][0]["properties"]["triage"]["stats"]["nodes"]
    return [result.verdict for result in report.results], nodes


@pytest.mark.parametrize("written", [as_clang, as_lines])
def test_a_true_trace_leads_straight_to_the_fault(project, written):
    assert triage_with(project, written(SIDES)) == (["confirmed"], STEPS)


def test_without_a_trace_the_search_is_longer(project):
    verdicts, nodes = triage_with(project, [])
    assert verdicts == ["confirmed"]
    assert nodes > 10 * STEPS


def test_a_misleading_trace_changes_no_verdict(project):
    steps = [*as_clang([not side for side in SIDES]), step(10**6), {"location": 7}, None]
    assert triage_with(project, steps, (FAULT, FAULT + 1))[0] == ["confirmed", "refuted"]
