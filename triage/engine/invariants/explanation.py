"""Says why a check cannot fail, in the program's own names."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import islice

from frontends import program as ir
from triage.engine.invariants.cubes import Cube
from triage.engine.invariants.fixpoint import Fixpoint
from triage.engine.invariants.proof_context import Point, Scope
from triage.engine.invariants.region_state import RegionState
from triage.engine.invariants.value_sets import values_of
from triage.engine.proof_text import MOST_INVARIANTS, as_reason, in_the_loop_at, read_by
from triage.engine.tuning import TUNING
from triage.machine.execution import Label
from triage.questions.outcomes import Proof
from triage.smt import intervals
from triage.smt.intervals import Intervals
from triage.smt.terms import Term
from triage.witness.term_text import Names, write, write_set


class _Loop:
    """What held on every visit to one loop head, in whatever call."""

    def __init__(self, names: Names, facts: Iterable[Term]) -> None:
        self.names = names
        self.ranges: dict[Term, Intervals] = dict.fromkeys(names, ())
        self.facts = [fact for fact in dict.fromkeys(facts) if names.keys() >= fact.leaves]

    def visit(self, scope: Scope, point: Point, state: RegionState, known: Collection[Term] = ()) -> None:
        variables = scope.variables(point)
        for location in list(self.ranges):
            if location in variables:
                values = values_of(state.path, state.read(location))
                self.ranges[location] = intervals.union(self.ranges[location], values)
            else:
                del self.ranges[location]
        self.facts = [
            fact for fact in self.facts if fact in known or scope.solver.implies(state.path, state.evaluate(fact))
        ]

    def statements(self) -> Iterator[tuple[set[ir.Variable | None], str]]:
        for location, values in self.ranges.items():
            variable = self.names[location]
            if variable and values and not variable.is_pointer and values != intervals.everything(location.width):
                yield {variable}, f"`{variable.source_name}` stays {write_set(values, location.width, variable.signed)}"
        for fact in self.facts:
            yield {self.names[leaf] for leaf in fact.leaves}, f"`{write(fact, self.names)}` holds"


class Explanation:
    def __init__(self, fixpoint: Fixpoint) -> None:
        self._scope = scope = fixpoint.scope
        self._program = scope.code.program
        self._loops: dict[Label, _Loop] = {}
        cases: dict[Label, list[Cube]] = defaultdict(list)
        for (_, label), by_key in fixpoint.cubes.items():
            if (label.block in label.routine.loop_heads or not label.block) and not label.routine.function.is_library:
                cases[label] += by_key.values()
        for label, cubes in cases.items():
            dead = scope.dead[cubes[0].point]
            variables = scope.variables(cubes[0].point).items()
            names = {
                leaf: each
                for leaf, each in variables
                if each and each.source_name and leaf not in dead and (each.is_global or not leaf.data[0])
            }
            loop = self._loops[label] = _Loop(
                dict(islice(names.items(), TUNING.invariants.most_explained)),
                (fact for cube in cubes for fact in cube.facts),
            )
            for cube in cubes:
                loop.visit(scope, cube.point, cube.state_of_ranges(scope), cube.facts)

    def note_pass(self, point: Point, state: RegionState) -> None:
        """The iterations that were unrolled lie in no cube, yet what is said of the loop must hold of them too."""
        if point[1] in self._loops:
            self._loops[point[1]].visit(self._scope, point, state)

    @cached_property
    def _statements(self) -> list[tuple[str, set[ir.Variable | None], str]]:
        """(function, the variables that it is about, text)."""
        found = []
        for label, loop in self._loops.items():
            function = label.routine.function
            head = function.blocks[label.block].location
            where = in_the_loop_at(head) if label.block else f"in the recursion of `{function.name}`"
            found += [(function.name, variables, f"{text} {where}") for variables, text in loop.statements()]
        return found

    def proof(self, check: ir.Check, owner: str, region: str) -> Proof:
        read = read_by(self._program.functions[owner], check)
        ranked = sorted(
            self._statements,
            key=lambda each: (not each[1] <= read, each[1].isdisjoint(read), each[0] != owner, -len(each[1])),
        )
        invariants = tuple(text for _, _, text in ranked[:MOST_INVARIANTS])
        bearing = [text for _, variables, text in ranked if not variables.isdisjoint(read)] or invariants
        reason = as_reason(bearing) or "the conditions on every path to it exclude the failure"
        return Proof("invariant", reason, region, invariants)
