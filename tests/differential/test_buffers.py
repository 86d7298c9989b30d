"""One program over buffers. `python -m tests.differential.buffers` runs more."""

import pytest

from tests.differential.buffers.judge import make_case, wrongly_refuted
from triage.engine.absint.inclusion import NumericInclusion


@pytest.fixture(scope="module")
def case():
    return make_case(0)


def test_the_range_analysis_refutes_nothing_that_a_native_run_shows(case):
    wrong, verdicts = wrongly_refuted(case, "ranges", timeout=30)
    assert case.faults and verdicts["refuted"] and not wrong


def test_an_unchecked_invariant_is_caught(case, monkeypatch):
    monkeypatch.setattr(NumericInclusion, "finish", lambda *arguments: None)
    assert wrongly_refuted(case, "ranges", timeout=30)[0]
