"""What the checks for leaks need to know of the source: where statements start, and where scopes end."""

from frontends.llvm.ir.syntax import Statement
from frontends.llvm.lowering.core.frame import Frame
from frontends.llvm.lowering.instructions.block_marks import is_made_up
from frontends.program import NOWHERE, Landmark, Track


class Landmarks:
    """For one function. It gets landmarks only if it has one of `Build.reachable_lines`."""

    def __init__(self, frame: Frame) -> None:
        self._frame, lines = frame, frame.context.build.reachable_lines
        statements = (each for each in frame.survey.body.statements() if each.debug)
        self._is_watched = any(frame.module.debug.location(each.debug)[:2] in lines for each in statements)
        self._last = NOWHERE

    def before(self, statement: Statement) -> None:
        frame = self._frame
        if not frame.position:
            self._last = NOWHERE
        previous = frame.neighbour(-1)
        if statement.opcode == "end" and previous.opcode != "end" and frame.statements[-1].opcode == "ret":
            # A function's only `return 0` has no code before the scopes end.
            self._mark(frame.statements[-1] if self._only_cleanup_follows() else statement)
        if statement.opcode == "end" or not is_made_up(statement, previous):
            self._mark(statement)
        variable = frame.slots.get(statement.detail) if statement.opcode == "end" else None
        if variable is not None and variable.width >= frame.pointer_width:
            frame.before_write(variable)
            frame.emit(Track("dropped", (variable,)))

    def _only_cleanup_follows(self) -> bool:
        frame = self._frame
        location, rest = frame.module.debug.location, frame.statements[frame.position : -1]
        end = location(frame.statements[-1].debug)
        return all(not each.debug or location(each.debug) >= end for each in rest)

    def _mark(self, statement: Statement) -> None:
        location = self._frame.module.debug.location(statement.debug) if self._is_watched else NOWHERE
        if location.line and location != self._last:
            self._last = location
            self._frame.emit(Landmark(location))
