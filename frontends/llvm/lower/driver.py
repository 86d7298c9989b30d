"""Writes the function that starts a run, and the one that ends it."""

from __future__ import annotations

from collections.abc import Iterator

from frontends.errors import InputError
from frontends.llvm.ir.module import Module, Symbol
from frontends.llvm.lower import expressions as ex
from frontends.llvm.lower import rivals, unknown
from frontends.llvm.lower.arguments import arguments_for
from frontends.llvm.lower.context import EXIT_HANDLERS, Context, is_library
from frontends.llvm.lower.emitter import Emitter, Role
from frontends.llvm.lower.tidy import tidy
from frontends.program import (
    NOWHERE,
    Address,
    Call,
    Clobber,
    Constant,
    Expression,
    Function,
    Return,
    Source,
    Stop,
    Variable,
)

START = "triage.start"


def find_entries(context: Context) -> list[Symbol]:
    functions = [symbol for symbol in context.linker.symbols.values() if symbol.text and not is_library(symbol)]
    files = ", ".join(module.path for module in context.linker.modules[:5])
    causes = "".join(f"; {each.cause}" for each in context.linker.skipped[:1])
    entries = []
    for name in context.build.entries:
        found = [each for each in functions if name in (each.name, each.module.debug.name(each.debug))]
        if not found:
            raise InputError(f"{files}: the entry point {name} is not defined{causes}")
        entries += found
    exported = [symbol for symbol in functions if not symbol.is_internal]
    entries = entries or [symbol for symbol in exported if symbol.name == "main"] or exported
    if not entries:
        raise InputError(f"{files}: there is no main and no exported function; name an entry point{causes}")
    return list(dict.fromkeys(entries))


def write_start(context: Context, entries: list[Symbol], vectors: list[Symbol]) -> Function:
    """Comes after the rest is lowered. `vectors` are the handlers that may run at any time."""
    out = Emitter(context, START, True)
    if vectors:
        source = Source("an interrupt handler", NOWHERE, "approximation")
        out.emit(Clobber(tuple(map(context.need, vectors)), source, exported=False))
    lost_mains = [each for each in context.linker.skipped if each.has_main and not context.build.entries]
    for skipped in context.linker.skipped:
        is_other_program = skipped in lost_mains and entries[0].name == "main"
        if is_other_program or skipped.may_run_first:
            with out.when(out.arbitrary(1, skipped.label, "approximation")):
                source = Source(skipped.label, NOWHERE, "approximation")
                out.emit(Clobber(unknown.named_by_skipped(context), source, exported=False))
                if is_other_program:
                    out.end(Stop())
    if context.build.entries or entries[0].name == "main":
        choice = out.arbitrary(32, "the entry point", "input") if len(entries) > 1 else Constant(0, 32)
        for entry in _each_chosen(out, choice, entries):
            _prepare(out, entry.module if entry.module in context.linker.definitions.programs else None)
            _call(out, entry)
    else:
        _prepare(out, None)
        _use_library(out, entries, lost_mains[0].label if lost_mains else "")
    if context.has_exit_handlers:
        out.emit(Call(None, Address(EXIT_HANDLERS, out.pointer_width), (), NOWHERE))
    return _finish(out)


def write_exit_handlers(context: Context) -> Function:
    out = Emitter(context, EXIT_HANDLERS, True)
    destructors = _listed(context, "@llvm.global_dtors", context.linker.modules)[::-1]
    for function in [context.linker.model("__triage_run_exit_handlers"), *destructors]:
        _call(out, function)
    return _finish(out)


def _finish(out: Emitter) -> Function:
    out.block.terminator = Return(None)
    return Function(out.name, [], tidy(out.blocks, set()), is_library=True)


def _prepare(out: Emitter, program: Module | None) -> None:
    linker = out.context.linker
    rivals.choose(out, program)
    modules = [each for each in linker.modules if program in (None, each) or each not in linker.definitions.programs]
    for constructor in _listed(out.context, "@llvm.global_ctors", modules):
        _call(out, constructor)


def _use_library(out: Emitter, entries: list[Symbol], lost_main: str) -> None:
    """With a `lost_main`, the real calls are in a file that we could not read, so ours only approximate them."""
    context, program = out.context, out.context.program
    context.assume("The exported functions may be called in any order, with any arguments.")
    context.assume("The library's caller frees none of the objects that the library makes.")
    if any(each.linkage == "weak" and each.is_defined for each in context.linker.symbols.values()):
        context.assume("The library's caller replaces none of its weak definitions with its own.")
    role: Role = "approximation" if lost_main else "input"
    variables = [each for each in program.variables if not each.name.startswith("triage.")]
    objects = [each for each in program.objects.values() if not each.read_only]
    # A later call can only be told from a first one by what the library remembers.
    remembers = bool(variables or objects)
    keeps_pointers = bool(objects) or any(each.width == out.pointer_width for each in variables)
    has_tables = bool(objects) and any(each.exported and each.pointers for each in program.objects.values())
    with out.loop() as done:
        if program.exported or has_tables or any(each.exported and isinstance(each.data, bytes) for each in objects):
            _let_caller_write(out, (), "exported variables")
        choice = out.arbitrary(32, lost_main or "the function to call", role)
        for entry in _each_chosen(out, choice, entries):
            shared = _call(out, entry, role, wants_result=keeps_pointers)
            if keeps_pointers and (shared or _may_return_hidden_pointer(entry)):
                _let_caller_write(out, shared, f"the objects that it shares with {entry.name}")
        if any(each.is_function and each.text and not is_library(each) for each in context.taken):
            # The caller may have got one from a result, an argument or an exported table.
            _let_caller_write(out, (), "anything, through the functions that it is handed")
        if context.has_exit_handlers or not remembers:
            is_last = ex.compare("eq", choice, Constant(len(entries), 32)) if remembers else ex.TRUE
            out.leave_if(is_last, done)


def _may_return_hidden_pointer(function: Symbol) -> bool:
    result, module = function.signature().result, function.module
    if result.kind == "integer" and result.width >= module.layout.pointer_width:
        return any("= ptrtoint " in each.text or " ptrtoint (" in each.text for each in module.symbols.values())
    return result.kind in ("array", "struct")


def _let_caller_write(out: Emitter, pointers: tuple[Expression, ...], what: str) -> None:
    source = Source("the library's caller", NOWHERE, "approximation")
    with out.when(out.arbitrary(1, f"whether the caller writes to {what}", "input")):
        out.emit(Clobber(pointers, source, exported=True))


def _listed(context: Context, token: str, modules: list[Module]) -> list[Symbol]:
    """Constructors or destructors, by priority."""
    found = []
    for module in modules:
        rows = module.symbols[token].variable().value if token in module.symbols else ()
        for _, row in rows if isinstance(rows, tuple) else ():
            if isinstance(row, tuple) and isinstance(row[0].value, int) and isinstance(row[1].value, str):
                found.append((row[0].value, context.symbol(module, row[1].value)))
    return [function for _, function in sorted(found, key=lambda pair: pair[0]) if function.text]


def _each_chosen(out: Emitter, choice: Expression, entries: list[Symbol]) -> Iterator[Symbol]:
    """What is written for an entry runs only if `choice` is its number."""
    after = out.new_block()
    for index, entry in enumerate(entries):
        with out.when(ex.compare("eq", choice, Constant(index, 32))):
            yield entry
            out.leave_if(ex.TRUE, after)
    out.leave_if(ex.TRUE, after)
    out.enter(after)


def _call(out: Emitter, function: Symbol, role: Role = "input", wants_result: bool = False) -> tuple[Expression, ...]:
    """Returns the pointers that the caller now shares with the function."""
    address = out.context.need(function)
    out.location = function.module.debug.location(function.debug)
    arguments = arguments_for(out, function, role)
    returns_pointer = wants_result and function.signature().result.kind == "pointer"
    result = out.temporary(out.pointer_width, is_pointer=True) if returns_pointer else None
    out.emit(Call(result, address, tuple(arguments), out.location))
    return tuple(each for each in (*arguments, result) if isinstance(each, Variable) and each.is_pointer)
