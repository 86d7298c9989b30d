"""Runs one part of the engine alone. Together, a part that finds a fault first would hide another's bad proof."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from triage.proofs.prover import Prover
from triage.ranges.analysis import RangeAnalysis
from triage.search.probes import Probes
from triage.search.schedule import Deepening

_SILENCED = {
    "all": (),
    "prover": (Deepening, Probes, RangeAnalysis),
    "ranges": (Deepening, Probes, Prover),
    "search": (Prover, Probes, RangeAnalysis),
}
ONLY_REFUTING = ("prover", "ranges")
PARTS = tuple(_SILENCED)


def _retire(worker, work):
    worker.share = 0


@contextmanager
def alone(part):
    with ExitStack() as stack:
        for worker in _SILENCED[part]:
            stack.enter_context(patch.object(worker, "advance", _retire))
        yield
