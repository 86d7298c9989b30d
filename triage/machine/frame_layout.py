"""Gives each local variable of a function a slot in its frames."""

from frontends import program as ir
from frontends.instructions import defined_by, instructions_of
from triage.analysis.unwinding import COUNTER_WIDTH
from triage.machine.image import Image
from triage.smt.terms import Term, make


class FrameLayout:
    def __init__(self, image: Image, function: ir.Function) -> None:
        self.function, self.flow = function, image.effects.flow(function)
        self.slot_count = 0
        self.locations: dict[ir.Variable, Term] = {}
        """Of the locals that live across blocks. The others share slots."""
        crossing = (each for read in self.flow.crossing.values() for each in _in_order(read))
        for variable in (*function.parameters, *crossing):
            if not variable.is_global and variable not in self.locations:
                self.locations[variable] = self._add_slot(variable.width)
        self.parameters = [self.locations[parameter] for parameter in function.parameters]
        self.allocations = {
            item: self._add_slot(COUNTER_WIDTH) if item in image.globals and not item.on_heap else None
            for item in instructions_of(function)
            if isinstance(item, ir.Allocate)
        }
        """Each with its `Site.first`."""
        self._first_shared = self.slot_count
        self.slot_count += max(len(self._temporaries(block)) for block in function.blocks)

    def _add_slot(self, width: int) -> Term:
        self.slot_count += 1
        return make("local", width, (), (0, self.slot_count - 1))

    def _temporaries(self, block: ir.Block) -> list[ir.Variable]:
        targets = dict.fromkeys(map(defined_by, block.instructions))
        return [each for each in targets if each and not each.is_global and each not in self.locations]

    def locations_in(self, block: int) -> dict[ir.Variable, Term]:
        """Of the locals that only this block uses."""
        temporaries = enumerate(self._temporaries(self.function.blocks[block]), self._first_shared)
        return {variable: make("local", variable.width, (), (0, slot)) for slot, variable in temporaries}


def _in_order(variables: set[ir.Variable]) -> list[ir.Variable]:
    return sorted(variables, key=lambda variable: (variable.name, variable.width))
