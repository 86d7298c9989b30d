"""Allocations that fail after many have succeeded. Only the random runs get that far here."""

import pytest

from triage.engine.fuzzing.random_testing import RandomTesting

SOURCE = """\
#include <stdlib.h>
static int *kept[600];
int main(void) {
  for (int i = 0; i < 600; i++) if (!(kept[i] = malloc(4))) return 1;
  int *last = malloc(4), *grown = malloc(4);
  if (!grown || CHECK) exit(1);
  *last = 1;
  grown = realloc(grown, 8);
  free(grown);
  free(last);
}
"""


@pytest.mark.parametrize(("check", "expected"), [("0", "confirmed"), ("!last", "refuted")])
def test_the_one_failure_that_is_not_handled(project, monkeypatch, check, expected):
    def run_at_random(deciders, status, meter, between_turns):
        deciders[0].take_turn(1)
        meter.work += 10**7
        between_turns()
        next(each for each in deciders if isinstance(each, RandomTesting)).take_turn(150_000)

    monkeypatch.setattr("triage.engine.portfolio.share_time", run_at_random)
    project.write("main.c", SOURCE.replace("CHECK", check))
    alarms = project.sarif(project.alarm("null_dereference", 7), project.alarm("memory_leak", 8))
    assert project.verdicts(alarms, "main.c") == [expected, "confirmed"]
