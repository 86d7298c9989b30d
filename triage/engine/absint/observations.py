"""Says what held at the heads of the user's loops, in the source's names."""

from frontends import program as ir
from frontends.integers import type_range
from triage.engine.absint.abstract_state import AbstractState
from triage.engine.absint.linear_forms import LinearForm
from triage.engine.absint.prepared_functions import Routine
from triage.engine.proof_text import MOST_INVARIANTS, as_reason, in_the_loop_at, read_by
from triage.questions.outcomes import Proof
from triage.smt.intervals import Range


class Observations:
    def __init__(self) -> None:
        self._ranges: dict[tuple[ir.Function, int], dict[ir.Variable, Range]] = {}

    def note(self, routine: Routine, head: int, states: list[AbstractState]) -> None:
        """Every run that comes to the head must be in some state that is noted."""
        function = routine.function
        for state in states if routine.own_targets and not function.is_library else ():
            known = self._ranges.get((function, head))
            in_source = (each for each in state.locals if each.source_name and not each.is_pointer)
            found = self._ranges[function, head] = {}
            for variable in in_source if known is None else known:
                value = state.locals.get(variable)
                if isinstance(value, (int, LinearForm)):
                    low, high = state.numeric.interval(value)
                    least, most = known[variable] if known else (low, high)
                    found[variable] = min(low, least), max(high, most)

    def proof(self, check: ir.Check, owner: ir.Function | None) -> Proof:
        read = read_by(owner, check) if owner else set()
        statements: list[tuple[bool, int, str]] = []
        for (function, head), ranges in self._ranges.items():
            place = function.blocks[head].location
            for variable, (low, high) in ranges.items() if function is owner else ():
                least, most = type_range(variable.width, variable.signed)
                if least <= low and high <= most and (low, high) != (least, most):
                    text = f"`{variable.source_name}` stays in [{low}, {high}] {in_the_loop_at(place)}"
                    statements.append((variable not in read, abs(check.location.line - place.line), text))
        statements.sort()
        bearing = [text for is_aside, _, text in statements if not is_aside]
        reason = as_reason(bearing) or "the ranges and linear relations that hold there exclude the failure"
        invariants = tuple(text for *_, text in statements[:MOST_INVARIANTS])
        return Proof("ranges", f"{reason} (proved over the whole program)", "the whole program", invariants)
