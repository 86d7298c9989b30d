"""Code that we cannot see: functions with no body, and assembly."""

from __future__ import annotations

from frontends.llvm import toolchain
from frontends.llvm.ir.syntax import Statement
from frontends.llvm.lower.arithmetic import approximate
from frontends.llvm.lower.data import constant_string
from frontends.llvm.lower.emitter import Role
from frontends.llvm.lower.frame import Frame
from frontends.program import Check, Clobber, Constant, Expression, Input, Kind, Source

_STREAMS = ("stdin", "stdout", "stderr")


def call_unknown(frame: Frame, call: Statement, name: str, is_system: bool) -> None:
    """What the program's own missing functions do is input. What a library's do is only approximated."""
    pointers = _pointers(frame, call)
    label = f"{name}, which has no model" if is_system else name
    role: Role = "approximation" if is_system else "input"
    checks = _own_faults(frame, name) if pointers or _has_null(call) else ()
    if is_system:
        pointers += _library_state(frame)
    if pointers or checks or not is_system:
        frame.before_write(None)
        frame.emit(Clobber(pointers, Source(label, frame.location, role), not is_system, checks))
    if call.type.width and call.result in frame.survey.users:
        if call.type.kind == "pointer" and not is_system:
            label, role = f"the pointer that {name} returns", "approximation"
        target = frame.target_for(call)
        frame.emit(Input(target, Source(label, frame.location, role, target.signed, call.type.kind == "float")))


def _has_null(call: Statement) -> bool:
    return any(operand.type.kind == "pointer" and operand.value == 0 for operand in call.operands[1:])


def _pointers(frame: Frame, call: Statement) -> tuple[Expression, ...]:
    """The arguments that may lead somewhere. A struct in registers and a cast integer can hide a pointer."""
    found = []
    for operand in call.operands[1:]:
        definition = frame.survey.definitions.get(str(operand.value))
        if operand.type.kind == "pointer" or (definition and definition.opcode == "ptrtoint"):
            value = frame.value(operand)
            if not isinstance(value, Constant):
                found.append(value)
    return tuple(found)


def _own_faults(frame: Frame, name: str) -> tuple[Check, ...]:
    if not frame.survey.symbol.is_defined:
        return tuple(frame.context.indirect_checks)
    checks = tuple(frame.access_checks("", name) or ())
    if frame.wants(Kind.INITIALIZATION):
        checks += (frame.check(Kind.INITIALIZATION, False, "read", name),)
    return checks


def _library_state(frame: Frame) -> tuple[Expression, ...]:
    """The globals of libc that the program looks at, such as `errno` and `optind`."""
    context = frame.context
    if context.library_state is None:
        symbols = [
            context.linker.with_model(symbol)
            for module in context.linker.modules
            for token in module.symbols
            if not (symbol := context.linker.resolve(module, token)).is_function
            and (not symbol.is_defined or symbol.module.is_model)
            and symbol.name not in _STREAMS
            and not symbol.name.startswith(("_Z", "__dso"))
            and toolchain.is_system_symbol(symbol.name)
        ]
        if any(map(context.mentions, ("__errno_location", "__errno", "__error", "_errno"))):
            symbols.append(context.linker.model("__triage_errno"))
        context.library_state = tuple(map(context.need, dict.fromkeys(symbols)))
    return context.library_state


def run_assembly(frame: Frame, call: Statement) -> None:
    constraints = call.detail.split(",")
    is_barrier = call.operands[0].value == b""
    touches_memory = "~{memory}" in constraints or any("*" in each for each in constraints)
    if not is_barrier or any(each.startswith("=*") for each in constraints):
        pointers = tuple(each for each in _pointers(frame, call) if constant_string(frame.context, each) is None)
        if pointers or touches_memory:
            frame.before_write(None)
            source = Source("inline assembly", frame.location, "approximation")
            frame.emit(Clobber(pointers, source, "~{memory}" in constraints, _own_faults(frame, "asm")))
    approximate(frame, call, "inline assembly")
