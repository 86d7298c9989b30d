"""Writes the function that starts a run, and the one that ends it."""

from __future__ import annotations

from frontends.errors import InputError
from frontends.llvm.ir.module import Symbol
from frontends.llvm.ir.syntax import Operand
from frontends.llvm.lower import expressions as ex
from frontends.llvm.lower.context import EXIT_HANDLERS, Context, is_library
from frontends.llvm.lower.emitter import Emitter, Role
from frontends.llvm.lower.survey import name_of
from frontends.llvm.lower.tidy import tidy
from frontends.program import (
    NOWHERE,
    Address,
    Allocate,
    Assume,
    Call,
    Clobber,
    Constant,
    Expression,
    Function,
    Input,
    Return,
    Source,
)

START = "triage.start"


def find_entries(context: Context) -> list[Symbol]:
    functions = [symbol for symbol in context.linker.symbols.values() if symbol.text and not is_library(symbol)]
    files = ", ".join(module.path for module in context.linker.modules)
    entries = []
    for name in context.build.entries:
        found = [each for each in functions if each.link_name == name]
        found = found or [each for each in functions if name in (each.name, each.module.debug.name(each.debug))]
        if not found:
            raise InputError(f"{files}: the entry point {name} is not defined")
        entries += found
    exported = [symbol for symbol in functions if not symbol.is_internal]
    entries = entries or [symbol for symbol in exported if symbol.name == "main"] or exported
    if not entries:
        raise InputError(f"{files}: there is no main and no exported function; name an entry point")
    return list(dict.fromkeys(entries))


def write_start(context: Context, entries: list[Symbol]) -> Function:
    out = Emitter(context, START, True)
    for constructor in _listed(context, "@llvm.global_ctors"):
        _call(out, constructor)
    if context.build.entries or entries[0].name == "main":
        choice = out.arbitrary(32, "the entry point", "input") if len(entries) > 1 else Constant(0, 32)
        _call_chosen(out, choice, entries)
    else:
        context.assume("The exported functions may be called in any order, with any arguments.")
        with out.loop() as done:
            choice = out.arbitrary(32, "the function to call", "input")
            _call_chosen(out, choice, entries)
            if any(map(_is_exported_variable, context.linker.symbols.values())):
                with out.when(ex.compare("eq", choice, Constant(len(entries), 32))):
                    source = Source("what the caller writes to exported variables", NOWHERE, "approximation")
                    out.emit(Clobber((), source, exported=True))
            if context.has_exit_handlers:
                out.leave_if(ex.compare("eq", choice, Constant(len(entries) + 1, 32)), done)
    if context.has_exit_handlers:
        out.emit(Call(None, Address(EXIT_HANDLERS, out.pointer_width), (), NOWHERE))
    return _finish(out)


def write_exit_handlers(context: Context) -> Function:
    out = Emitter(context, EXIT_HANDLERS, True)
    for function in [context.linker.model("__triage_run_exit_handlers"), *_listed(context, "@llvm.global_dtors")[::-1]]:
        _call(out, function)
    return _finish(out)


def _finish(out: Emitter) -> Function:
    out.block.terminator = Return(None)
    return Function(out.name, [], tidy(out.blocks, set()), is_library=True)


def _is_exported_variable(symbol: Symbol) -> bool:
    if symbol.is_function or symbol.is_internal or not symbol.is_defined or symbol.alias or symbol.module.is_model:
        return False
    return not symbol.variable().is_constant


def _listed(context: Context, token: str) -> list[Symbol]:
    """Constructors or destructors, by priority."""
    found = []
    for module in context.linker.modules:
        rows = module.symbols[token].variable().value if token in module.symbols else ()
        for _, row in rows if isinstance(rows, tuple) else ():
            if isinstance(row, tuple) and isinstance(row[0].value, int) and isinstance(row[1].value, str):
                found.append((row[0].value, context.symbol(module, row[1].value)))
    return [function for _, function in sorted(found, key=lambda pair: pair[0])]


def _call_chosen(out: Emitter, choice: Expression, entries: list[Symbol]) -> None:
    after = out.new_block()
    for index, entry in enumerate(entries):
        with out.when(ex.compare("eq", choice, Constant(index, 32))):
            _call(out, entry)
            out.leave_if(ex.TRUE, after)
    out.leave_if(ex.TRUE, after)
    out.enter(after)


def _call(out: Emitter, function: Symbol) -> None:
    address = out.context.need(function)
    out.location = function.module.debug.location(function.debug)
    signature = function.signature()
    if function.name == "main" and all(each.type.kind == "pointer" for each in signature.parameters[1:]):
        arguments = _main_arguments(out, function)
    else:
        arguments = [_argument(out, function, index) for index in range(len(signature.parameters))]
    if signature.is_variadic:
        arguments.append(
            out.arbitrary(out.pointer_width, f"what the caller passes to {function.name}", "approximation")
        )
    out.emit(Call(None, address, tuple(arguments), out.location))


def _home(out: Emitter, function: Symbol, parameter: Operand) -> str:
    """The local in which unoptimised code saves a parameter."""
    survey = out.context.survey(function)
    name = name_of(parameter.value)
    user = survey.only_user(name)
    if user and user.opcode == "zext":
        user = survey.only_user(user.result)
    return name_of(user.operands[1].value) if user and user.opcode == "store" else name


def _argument(out: Emitter, function: Symbol, index: int) -> Expression:
    parameter, passing = function.signature().parameters[index], function.signature().passing[index]
    node = out.context.survey(function).body.declarations.get(_home(out, function, parameter), "")
    variable = function.module.debug.variable(node)
    name = variable.name or name_of(parameter.value)[1:]
    target = out.temporary(parameter.type.width, parameter.type.kind == "pointer")
    unknown = f"what the caller passes to {function.name} as {name}"
    if record := passing.copied or passing.returned:
        out.emit(Allocate(target, Constant(record.size, target.width), False, None, name))
        if passing.copied:
            out.emit(Clobber((target,), Source(unknown, out.location, "approximation"), False))
        return target
    role: Role = "approximation" if target.is_pointer else "input"
    is_float = parameter.type.kind == "float"
    out.emit(
        Input(target, Source(unknown if target.is_pointer else name, out.location, role, variable.signed, is_float))
    )
    return target


def _is_used(out: Emitter, function: Symbol, parameter: Operand) -> bool:
    survey, home = out.context.survey(function), _home(out, function, parameter)
    users = survey.users.get(home, ())
    return any(user.opcode != "store" for user in users) if home in survey.slots else bool(users)


def _main_arguments(out: Emitter, main: Symbol) -> list[Expression]:
    parameters = main.signature().parameters
    used = [_is_used(out, main, parameter) for parameter in parameters]
    arguments: list[Expression] = [Constant(0, parameter.type.width) for parameter in parameters]
    if any(used[:2]):
        count = arguments[0] = out.arbitrary(32, "argc", "input")
        out.emit(Assume(ex.compare("sle", Constant(1, 32), count)))
        out.context.assume("The program is started with its name as argv[0].")
    for index, model in enumerate(("__triage_arguments", "__triage_environment"), 1):
        if any(used[index : index + 1]):
            target = arguments[index] = out.temporary(out.pointer_width, is_pointer=True)
            given = (arguments[0],) if index == 1 else ()
            out.emit(Call(target, out.context.need(out.context.linker.model(model)), given, out.location))
    return arguments
