"""What a decider needs to choose between following a call and taking it by its effects."""

from collections import Counter

from frontends import program as ir
from frontends.instructions import operands, variables_in
from triage.machine.code import Code


class Sizes:
    """Of each function with all that it calls, as if those were copied into it."""

    def __init__(self, code: Code) -> None:
        effects = code.effects
        self.instructions: Counter[str] = Counter()
        self.loses_track: set[str] = set()
        """The functions whose effects are not all known, because a run through them may be cut."""
        self.goes_astray: set[str] = set()
        """Those of them after whose cut it is not even known where the run goes on."""
        self.reads: dict[str, set[ir.Variable]] = {}
        """The globals that each reads."""
        for group in effects.bottom_up:
            size = 0
            reads: set[ir.Variable] = set()
            for name in group:
                function = code.program.functions[name]
                for block in (function.blocks[index] for index in effects.flow(function).postorder):
                    end = block.terminator
                    size += 1 + len(block.instructions)
                    if isinstance(end, ir.Cut) and not end.is_bound:
                        self.loses_track.update(group)
                        self.goes_astray.update(() if end.successors else group)
                    used = [each for item in (*block.instructions, end) for each in variables_in(operands(item))]
                    reads.update(variable for variable in used if variable.is_global)
                    calls = (item for item in block.instructions if isinstance(item, (ir.Call, ir.Clobber)))
                    for callee in (callee for call in calls for callee in effects.callees[call]):
                        size += self.instructions[callee]
                        reads |= self.reads.get(callee, set())
                        for known in (self.loses_track, self.goes_astray):
                            if callee in known and name not in known:
                                known.update(group)
            for name in group:
                self.instructions[name], self.reads[name] = size, reads
