"""Decides the checks of a program."""

from __future__ import annotations

import gc
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from frontends.program import Branch, Check, Kind, Program
from triage.analysis.instructions import checks_of, instructions_of
from triage.analysis.mod_ref import Effects
from triage.analysis.reachability import named_functions
from triage.analysis.slicer import slice_program
from triage.analysis.unwinding import unwind
from triage.engine.confirmation import Witnesses
from triage.engine.decider import Decider
from triage.engine.dsei.directed import DirectedSearch
from triage.engine.dsei.drawing import Drawing
from triage.engine.dsei.search import SearchContext
from triage.engine.dsei.strategies import DepthFirst, Frontier, Randomised
from triage.engine.fuzzing.random_testing import RandomTesting
from triage.engine.incompleteness import UNREPLAYED
from triage.engine.scheduler import Deepening, share_time
from triage.engine.target_status import TargetStatus
from triage.machine.address_space import AddressSpace, OutOfAddresses
from triage.machine.code import Code
from triage.questions.outcomes import (
    ASSUMPTIONS,
    INTERRUPTED,
    OUT_OF_MEMORY,
    OUT_OF_TIME,
    PAUSED,
    Answers,
    Outcome,
    Proof,
    Question,
    Settings,
    Statistics,
    Strategy,
)
from triage.questions.target_set import SOFT
from triage.smt.solver import Solver
from triage.smt.terms import Sweeper
from triage.work.meter import Meter, OutOfTime

Progress = Callable[[int, int, Statistics], None]

_HEAD_START = 1_000_000
_LONG_STRETCH = 20_000_000
"""Work before the first fork, after which a looser slice may be a short cut."""
_AFTER_OVERRUN = 2_000_000
"""Work after the first overrun, in which to find those near it, so that each does not cost a new start."""
_DEEPEST_SEARCH = 400_000
_SHALLOWEST_SEARCH = 12
_RECURSION_LIMIT = 30_000
_NEVER_NULL = Proof(
    "invariant", "on every path to it, the pointer is an object's address, or was already tested or used"
)


class _Paused(Exception):
    """Any further proof would have to be made again, in a program that goes on past an overrun."""


def decide(
    program: Program,
    questions: Sequence[Question],
    settings: Settings,
    progress: Progress | None = None,
    on_outcome: Callable[[Check, Outcome], None] | None = None,
) -> Answers:
    """`on_outcome` hears of each outcome as it is found. Each must hold even if the search is killed right then."""
    ledger = TargetStatus(questions, settings.first, settings.unwind)
    ledger.on_outcome = on_outcome
    meter, drawing = Meter(settings.deadline), Drawing() if settings.draws else None
    reason, interrupted = "the search stopped at the first fault", False

    def report() -> None:
        if progress:
            progress(len(questions) - ledger.unsettled, len(questions), _statistics(meter))

    with _tuned_interpreter():
        engine = None
        try:
            engine = _Engine(program, ledger, settings, meter, drawing)
            engine.run(report)
            reason = reason if settings.first else "the search ran out of ways to try"
        except _Paused:
            reason = PAUSED
        except OutOfTime:
            reason = OUT_OF_TIME
        except OutOfAddresses:
            reason = "the program has more objects than fit the target's addresses as we lay them out"
        except MemoryError:
            reason = OUT_OF_MEMORY
        except KeyboardInterrupt:
            reason, interrupted = INTERRUPTED, True
    reasons = [
        (~ledger.open if not settings.first else 0, "another check of the same alarm was confirmed"),
        *(engine.obstacles() if engine and reason != PAUSED else ()),
        (-1, reason),
    ]
    return Answers(
        ledger.final_outcomes(reasons),
        _statistics(meter),
        ASSUMPTIONS,
        interrupted,
        drawing=drawing.dot() if drawing else "",
    )


def _count_branches(code: Code) -> int:
    blocks = (block for function in code.program.functions.values() for block in function.blocks)
    return sum(isinstance(block.terminator, Branch) for block in blocks)


def _statistics(meter: Meter) -> Statistics:
    return Statistics(meter.nodes, meter.subsumed, meter.solver_calls, meter.work)


@contextmanager
def _tuned_interpreter() -> Iterator[None]:
    """A search keeps millions of objects, which the cycle collector would scan again and again."""
    thresholds, limit = gc.get_threshold(), sys.getrecursionlimit()
    gc.set_threshold(1_000_000, 20, 100)
    sys.setrecursionlimit(max(limit, _RECURSION_LIMIT))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        sys.setrecursionlimit(limit)


class _Engine:
    def __init__(
        self, program: Program, ledger: TargetStatus, settings: Settings, meter: Meter, drawing: Drawing | None
    ) -> None:
        self._drawing = drawing
        self._ledger, self._settings, self._meter = ledger, settings, meter
        self._effects = Effects(program)
        self._space = AddressSpace(program)
        self._solver = Solver(meter)
        self._whole = Code(program, self._effects, self._space, ledger.bits)
        self._witnesses = Witnesses(self._whole, ledger, meter)
        self._shops: list[SearchContext] = []
        self._workers: list[Decider] = []
        self._later: list[tuple[Callable[[], object], Callable[[], None]]] = []
        """When to add more workers, and how."""
        self._examples: set[int] = set()
        self._goes_beyond_search = settings.interpolation == "wp" and settings.unwind is None

    def obstacles(self) -> Iterator[tuple[int, str]]:
        """For sets of targets, what kept the searches from deciding them."""
        for shop in reversed(self._shops):
            for obstacle, goals in shop.explorer.doubts.obstacles.items():
                if obstacle != UNREPLAYED or shop is self._shops[0]:
                    yield goals, f"no failing run was found, but a proof is blocked by {obstacle}"
        for shop in self._shops:
            yield shop.too_hard, "the solver gave up on a condition along the way; raise --timeout"

    def _settle_without_search(self) -> None:
        program, ledger = self._whole.program, self._ledger
        entries = f"`{program.entries[0]}`" if len(program.entries) == 1 else "an entry point"
        reachable = self._whole.reach.inside[program.start] & self._targets_in(named_functions(self._effects))
        in_code = self._targets_in(program.functions)
        ledger.record_proof(ledger.open & ~in_code, Proof("unreachable", "as compiled, the code has no way to fail it"))
        ledger.record_proof(ledger.open & ~reachable, Proof("unreachable", f"no path leads to it from {entries}"))
        nulls = (check for check in ledger.checks_in(ledger.open) if check.kind is Kind.NULL_DEREFERENCE)
        safe = sum(ledger.bits[check] for check in nulls if check in self._effects.nulls.safe)
        ledger.record_proof(safe, _NEVER_NULL)

    def _targets_in(self, names: Iterable[str]) -> int:
        items = (item for name in names for item in instructions_of(self._whole.program.functions[name]))
        return sum({self._ledger.bits.get(check, 0) for item in items for check in checks_of(item)})

    def run(self, report: Callable[[], None]) -> None:
        ledger = self._ledger
        self._settle_without_search()
        if not ledger.is_open:
            return
        self._plan_helpers()
        self._add_search(self._code(self._settings.slice))
        self._shops[0].drawing = self._drawing
        sweep = Sweeper(self._forget)

        pause_at = math.inf

        def between_turns() -> None:
            nonlocal pause_at
            if ledger.has_overrun and not self._settings.first:
                pause_at = min(pause_at, self._meter.work + _AFTER_OVERRUN)
            if self._meter.work > pause_at and ledger.is_open:
                raise _Paused
            self._add_due_helpers()
            if not ledger.open & ~SOFT & ~self._shops[0].exhausted:
                # Every run that they could take has been followed.
                self._workers[:] = [worker for worker in self._workers if not isinstance(worker, RandomTesting)]
            sweep()
            report()

        share_time(self._workers, ledger, self._meter, between_turns)

    def _forget(self) -> None:
        self._solver.forget()
        for shop in self._shops:
            shop.summaries.forget()

    def _plan_helpers(self) -> None:
        if self._settings.slice:
            self._later.append((self._has_unreplayed_failures, lambda: self._add_search(self._code(is_sliced=False))))
        if self._goes_beyond_search:
            self._later.append((self._needs_help, self._add_provers))
        if self._settings.slice:
            self._later.append((self._needs_loose_search, self._add_loose_search))

    def _add_due_helpers(self) -> None:
        waiting = []
        while self._later:
            is_due, add = plan = self._later.pop(0)
            if is_due():
                add()
            else:
                waiting.append(plan)
        self._later = waiting

    def _needs_help(self) -> bool:
        """Many programs are settled by the first search in a moment, and never pay for more."""
        return self._ledger.is_open and (self._workers[0].share <= 1 or self._meter.work >= _HEAD_START)

    def _needs_loose_search(self) -> bool:
        return self._needs_help() and (self._shops[0].origin is not None or self._meter.work > _LONG_STRETCH)

    def _has_unreplayed_failures(self) -> bool:
        return bool(self._shops[0].explorer.doubts.obstacles.get(UNREPLAYED, 0) & self._ledger.open)

    def _add_search(self, code: Code) -> None:
        settings = self._settings
        shop = SearchContext(code, self._ledger, self._solver, self._witnesses, settings.interpolation)
        self._shops.append(shop)
        self._workers.append(Deepening(shop, self._frontier(settings.strategy), _DEEPEST_SEARCH, 1))
        # Until it comes to a fork, others would only repeat its work.
        self._later.append((lambda: self._needs_help() and shop.origin, partial(self._add_companions, shop)))

    def _frontier(self, strategy: Strategy | None) -> Callable[[], Frontier]:
        return partial(Randomised, self._settings.seed) if strategy == "random" else DepthFirst

    def _add_companions(self, shop: SearchContext) -> None:
        settings, ledger = self._settings, self._ledger
        self._workers.append(Deepening(shop, self._frontier(settings.strategy), _SHALLOWEST_SEARCH, 1))
        if settings.strategy is None and shop is self._shops[0]:
            self._workers.append(Deepening(shop, self._frontier("random"), _DEEPEST_SEARCH, 0.4))
        if self._goes_beyond_search and shop is self._shops[0]:
            self._workers.append(RandomTesting(self._witnesses, ledger, self._meter, settings.seed, self._examples))
            self._workers.append(
                DirectedSearch(SearchContext(shop.code, ledger, self._solver, self._witnesses, "none"))
            )
            self._add_range_analysis(is_unrolled=True)

    def _add_provers(self) -> None:
        from triage.engine.invariants.interpolant_hints import borrow
        from triage.engine.invariants.prover import Prover

        hints = partial(borrow, self._shops[0].table.samples)
        prover = Prover(self._whole, self._ledger, self._solver, self._settings.slice, hints)
        self._examples = prover.examples
        self._workers.append(prover)
        self._add_range_analysis(is_unrolled=False)

    def _add_range_analysis(self, is_unrolled: bool) -> None:
        from triage.engine.absint.precision import RISING, UNROLLED
        from triage.engine.absint.range_analysis import RangeAnalysis

        efforts = UNROLLED if is_unrolled else RISING
        self._workers.append(RangeAnalysis(self._whole, self._ledger, self._meter, self._settings.slice, efforts))

    def _add_loose_search(self) -> None:
        """Without the faults that no target asks about, a slice has more runs, but may be far smaller."""
        loose = self._code(is_sliced=True, keep_faults=False)
        if _count_branches(loose) < 0.8 * _count_branches(self._shops[0].code):
            self._add_search(loose)

    def _code(self, is_sliced: bool, keep_faults: bool = True) -> Code:
        whole, times = self._whole, self._settings.unwind
        if not is_sliced and times is None:
            return whole
        program, relevant = (
            slice_program(whole.program, self._effects, whole.reach, keep_faults)
            if is_sliced
            else (whole.program, None)
        )
        if times is not None:
            program = unwind(program, times)
        return Code(program, self._effects, self._space, self._ledger.bits, relevant, times)
