"""Real worker processes, and a program that falls into groups."""

import pytest

from triage.engine.tuning.scheduling import SchedulingTuning
from triage.parallel import task

PARTS = """
#include <assert.h>
int __VERIFIER_nondet_int(void);
static void first(int x) {
  assert(x != 7);
  for (int i = 0; i < 3; i++) if (__VERIFIER_nondet_int()) x = i;
  assert(x != 7);
}
static void second(int x) {
  assert(x != 9);
  for (int i = 0; i < 3; i++) if (__VERIFIER_nondet_int()) x = i;
  assert(x != 9);
}
static int third(int x) { return 100 / (x - 5); }
int main(void) {
  int x = __VERIFIER_nondet_int();
  switch (__VERIFIER_nondet_int()) {
  case 1: first(x); break;
  case 2: if (third(x) != 1000) second(x);
  }
}
"""


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.delenv("TRIAGE_IN_PROCESS", raising=False)


@pytest.fixture
def parts(project):
    """Its alarms are confirmed, refuted, confirmed and refuted, and it has one fault with no alarm."""
    return project.sarif(*(project.alarm("assertion", line) for line in (4, 6, 9, 11))), project.write("main.c", PARTS)


@pytest.fixture
def splits_at_once(monkeypatch):
    """The first search stops after one step, so that a small program is split as a hard one would be."""
    monkeypatch.setattr(task, "_WORK_TOGETHER", -1)
    monkeypatch.setattr(task, "_WORK_TOGETHER_PER_INSTRUCTION", 0)
    monkeypatch.setattr("triage.engine.scheduler._KNOBS", SchedulingTuning(first_turn=1))
