"""Writes the calls that code outside the program makes."""

from collections.abc import Iterator, Mapping, Sequence

from frontends.llvm.ir.module import Symbol
from frontends.llvm.lowering.core import expressions as ex
from frontends.llvm.lowering.core.context import is_library
from frontends.llvm.lowering.core.emitter import Emitter, Role
from frontends.llvm.lowering.entry.arguments import arguments_for
from frontends.program import NOWHERE, Call, Clobber, Constant, Expression, Source, Variable


def use_library(out: Emitter, exports: Mapping[Symbol, bool], lost_main: str) -> None:
    """With a `lost_main`, the real calls are in a file that we could not read, so ours only approximate them."""
    context, program = out.context, out.context.program
    out.location = NOWHERE
    context.assume("The exported functions may be called in any order, with any arguments.")
    context.assume("The library's caller frees none of the objects that the library makes.")
    role: Role = "approximation" if lost_main else "input"
    variables = [each for each in program.variables if not each.name.startswith("triage.")]
    objects = [each for each in program.objects.values() if not each.read_only]
    # A later call can only be told from a first one by what the library remembers.
    remembers = bool(variables or objects)
    keeps_pointers = bool(objects) or any(each.width == out.pointer_width for each in variables)
    has_tables = any(each.exported and each.pointers for each in program.objects.values())
    has_tables &= bool(objects) or not exports
    with out.loop() as done:
        if program.exported or has_tables or any(each.exported and isinstance(each.data, bytes) for each in objects):
            let_caller_write(out, (), "exported variables")
        choice = out.arbitrary(32, lost_main or "the function to call", role)
        for entry in each_chosen(out, choice, list(exports)):
            doubt = f"a caller of {entry.name} outside these files, which --program rules out"
            with out.when(ex.TRUE if exports[entry] else out.arbitrary(1, doubt, "approximation")):
                shared = call(out, entry, role, wants_result=keeps_pointers)
                if keeps_pointers and (shared or _may_return_hidden_pointer(entry)):
                    let_caller_write(out, shared, f"the objects that it shares with {entry.name}")
        if any(each.is_function and each.text and not is_library(each) for each in context.taken):
            # The caller may have got one from a result, an argument or an exported table.
            let_caller_write(out, (), "anything, through the functions that it is handed")
        if context.has_exit_handlers or not remembers:
            is_last = ex.compare("eq", choice, Constant(len(exports), 32)) if remembers else ex.TRUE
            out.leave_if(is_last, done)


def _may_return_hidden_pointer(function: Symbol) -> bool:
    result, module = function.signature().result, function.module
    if result.kind == "integer" and result.width >= module.layout.pointer_width:
        return any("= ptrtoint " in each.text or " ptrtoint (" in each.text for each in module.symbols.values())
    return result.kind in ("array", "struct")


def let_caller_write(out: Emitter, pointers: tuple[Expression, ...], what: str) -> None:
    source = Source("the library's caller", NOWHERE, "approximation")
    with out.when(out.arbitrary(1, f"whether the caller writes to {what}", "input")):
        out.emit(Clobber(pointers, source, exported=True))


def each_chosen(out: Emitter, choice: Expression, entries: Sequence[Symbol]) -> Iterator[Symbol]:
    """What is written for an entry runs only if `choice` is its number."""
    after = out.new_block()
    for index, entry in enumerate(entries):
        with out.when(ex.compare("eq", choice, Constant(index, 32))):
            yield entry
            out.leave_if(ex.TRUE, after)
    out.leave_if(ex.TRUE, after)
    out.enter(after)


def call(out: Emitter, function: Symbol, role: Role = "input", wants_result: bool = False) -> tuple[Expression, ...]:
    """Returns the pointers that the caller now shares with the function."""
    address = out.context.need(function)
    out.location = function.location
    arguments = arguments_for(out, function, role)
    returns_pointer = wants_result and function.signature().result.kind == "pointer"
    result = out.temporary(out.pointer_width, is_pointer=True) if returns_pointer else None
    out.emit(Call(result, address, tuple(arguments), out.location))
    return tuple(each for each in (*arguments, result) if isinstance(each, Variable) and each.is_pointer)
