"""Ways of working on the open targets, and how the time is shared between them."""

from __future__ import annotations

import math
from collections.abc import Callable

from triage.engine.decider import Decider
from triage.engine.dsei.search import Search, SearchContext
from triage.engine.dsei.strategies import Frontier
from triage.engine.target_status import TargetStatus
from triage.questions.outcomes import Proof
from triage.questions.target_set import SOFT
from triage.smt.solver import DEFAULT_EFFORT
from triage.work import prices
from triage.work.meter import Meter

_FIRST_TURN = 200_000
_AFTERTHOUGHT = 600_000
_LONGEST_TURN = 600_000
_GREATEST_EFFORT = 200 * DEFAULT_EFFORT
_PROMISING = 60
_DEEP = 400
_MOST_WAITING = 150_000
_EXHAUSTIVE = Proof("exhaustive", "every run that could reach it was followed to its end, or subsumed by one that was")


def share_time(workers: list[Decider], ledger: TargetStatus, meter: Meter, between_turns: Callable[[], None]) -> None:
    """The worker that has had the least for its share goes next. Others may be added between turns."""
    served: dict[Decider, float] = {}
    last_need = 0
    while ledger.is_open and (active := [worker for worker in workers if worker.share]):
        floor = min((served[worker] for worker in active if worker in served), default=0)
        worker = min(active, key=lambda each: served.setdefault(each, floor))
        before = meter.work
        worker.take_turn(int(min(_FIRST_TURN + before // 8, _LONGEST_TURN) * min(max(worker.share, 0.25), 1)))
        served[worker] += (meter.work - before + 1000) / (worker.share or 1)
        between_turns()
        # What is left has been seen to fail, and could only go from possible to confirmed.
        last_need = meter.work if ledger.refutable > SOFT else last_need
        if meter.work > 2 * last_need + _AFTERTHOUGHT:
            return


class Deepening(Decider):
    """Searches from the entry, each with more fuel and a more patient solver than the last."""

    def __init__(self, shop: SearchContext, frontier: Callable[[], Frontier], fuel: float, share: float) -> None:
        self._shop, self._frontier, self._fuel = shop, frontier, fuel
        self.share = self._usual_share = share
        self._effort = DEFAULT_EFFORT
        self._luck, self._promise = 1.0, float(_PROMISING)
        self._leads = shop.origin is None
        """Whether it is the first on its slice."""
        self._search: Search | None = None

    def take_turn(self, budget: int) -> None:
        meter = self._shop.meter
        search = self._search = self._search or Search(self._shop, self._frontier(), self._fuel, self._effort)
        nodes, subsumed, before = meter.nodes, meter.subsumed, self._shop.ledger.open
        depths = search.deepest, search.retreat
        search.dsei(budget)
        self._conclude(search)
        has_gained = self._shop.ledger.open != before or not search.frontier
        self._luck = 1 if has_gained else max(0.85 * self._luck, 0.3)
        self.share = self._usual_share * self._prospect(search, depths, meter.nodes - nodes, meter.subsumed - subsumed)
        if len(search.frontier) > _MOST_WAITING:
            self._search, self.share = None, 0
        elif not search.frontier:
            self._search = None
            self._fuel *= 3
            self._effort = min(self._effort * 4, _GREATEST_EFFORT) if search.too_hard else self._effort
        if not self._shop.ledger.open & ~SOFT & ~self._shop.exhausted:
            self.share = 0

    def _prospect(self, search: Search, before: tuple[int, int], nodes: int, subsumed: int) -> float:
        """A search that has cut nothing, goes no deeper and keeps coming back toward the root is likely to finish."""
        deepest, retreat = before
        is_level = search.deepest <= 1.2 * deepest + 20 or (not deepest and search.deepest < _DEEP)
        if self._leads and is_level and not search.cuts:
            has_returned = search.retreat < retreat or 2 * search.retreat < search.deepest
            is_brisk = has_returned and 8 * subsumed > nodes
            fading = (
                max(0.5 * self._promise, self._luck) if nodes or self._shop.origin else max(0.97 * self._promise, 8)
            )
            self._promise = _PROMISING if is_brisk else fading
            return self._promise
        is_diving = nodes and not subsumed and search.deepest > _DEEP
        return self._luck * (0.3 if is_diving else 1)

    def _conclude(self, search: Search) -> None:
        shop, ledger, doubts = self._shop, self._shop.ledger, self._shop.explorer.doubts
        shop.meter.charge(prices.FRONTIER_RUNS, len(search.frontier))
        covered = ledger.open & shop.code.everything & ~search.unfinished()
        # With less effort than that, the next search tries again, and only time is lacking.
        shop.too_hard |= search.too_hard if self._effort == _GREATEST_EFFORT else 0
        for goals, iterations in sorted(search.cuts.items(), key=lambda cut: cut[1]):
            if goals & covered and 0 < iterations < math.inf:
                ledger.record_covered(goals & covered, int(iterations) - 1, doubts)
            covered &= ~goals
        ledger.record_proof(covered & ~doubts.goals & ledger.refutable, _EXHAUSTIVE)
        ledger.record_covered(covered & ~shop.exhausted & doubts.goals, None, doubts)
        shop.exhausted |= covered
