"""Volatile accesses. Which reads are inputs is settled here if that is plain, and else by `triage.instrument`."""

from frontends.instructions import root_of
from frontends.llvm.ir.syntax import Operand, Statement, name_of
from frontends.llvm.lowering.core.emitter import Role
from frontends.llvm.lowering.core.frame import Frame
from frontends.program import Address, Expression, Input, Source


def is_private(frame: Frame, pointer: Operand) -> bool:
    """Whether it leads to a local that is written, and only ever used by name."""
    definitions = frame.survey.definitions
    local = definitions.get(name_of(pointer.value))
    while local and local.opcode == "getelementptr":
        local = definitions.get(name_of(local.operands[0].value))
    if local is None or local.opcode != "alloca":
        return False
    addresses, is_written = [local.result], False
    for address in addresses:
        for user in frame.survey.users[address]:
            if user.opcode == "getelementptr":
                addresses.append(user.result)
            elif user.opcode == "store" and user.operands[0].value != address:
                is_written = True
            elif user.opcode != "load":
                return False
    return is_written


def read_input(frame: Frame, load: Statement, pointer: Expression | None) -> None:
    """No `pointer` means a fixed address."""
    type, name = load.type, frame.subject(load.operands[0]) or "a volatile read"
    role: Role = "approximation" if type.kind == "pointer" else "input"
    read = Input(frame.target_for(load), Source(name, frame.location, role, True, type.kind == "float"))
    frame.emit(read)
    if pointer and not isinstance(root_of(pointer), Address) and not type.width % 8:
        frame.context.program.volatiles.reads[read] = pointer


def note_exposure(frame: Frame, statement: Statement) -> None:
    """Notes the addresses that a device may get to know."""
    volatiles = frame.context.program.volatiles
    if statement.opcode == "ptrtoint" and not statement.result.startswith("%sub.ptr."):
        volatiles.cast.append(frame.unmarked_value(statement.operands[0]))
    elif statement.opcode == "store" and statement.detail == "volatile":
        stored, place = statement.operands
        if stored.type.kind == "pointer" and name_of(stored.value).startswith("%") and place.value is not None:
            volatiles.writes.append((frame.unmarked_value(place), frame.unmarked_value(stored)))
