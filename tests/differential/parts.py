"""Runs one part of the engine alone. Together, a part that finds a fault first would hide another's bad proof."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from triage.proofs.prover import Prover
from triage.ranges.analysis import RangeAnalysis
from triage.search.aims import Aims
from triage.search.probes import Probes
from triage.search.schedule import Deepening

_SILENCED = {
    "all": (),
    "prover": (Aims, Deepening, Probes, RangeAnalysis),
    "ranges": (Aims, Deepening, Probes, Prover),
    "search": (Prover, Probes, RangeAnalysis),
}
ONLY_REFUTING = ("prover", "ranges")
PARTS = tuple(_SILENCED)


def _retire(worker, work):
    worker.share = 0
    if isinstance(worker, Deepening):
        # As if it had forked, which some other workers wait for.
        worker._shop.origin = worker._shop.code.start()


@contextmanager
def alone(part):
    with ExitStack() as stack:
        for worker in _SILENCED[part]:
            stack.enter_context(patch.object(worker, "advance", _retire))
        yield
