"""A function without a body may call the program's exported functions by name."""

import re
from collections.abc import Iterator, Sequence

from frontends.llvm import toolchain
from frontends.llvm.ir.module import Symbol
from frontends.llvm.ir.syntax import name_of
from frontends.llvm.linking.implicit_uses import words_of
from frontends.llvm.lowering.core import expressions as ex
from frontends.llvm.lowering.core.context import Context
from frontends.llvm.lowering.core.emitter import Emitter
from frontends.llvm.lowering.entry import clients
from frontends.llvm.lowering.entry.entry_points import Entries, functions_of
from frontends.llvm.lowering.prepass.survey import Survey
from frontends.program import NOWHERE, Address, Assign, Block, Call, Clobber, Expression, Function, Source, Variable

_TAKES_CONTROL = re.compile(
    r"\b(\w*loop|run|dispatch|main|scheduler?|yyparse|start|launch|exec(ute)?|eval|serve|pump|process|events|invoke"
    r"|emit|notify|fire|trigger)\b"
)
_HANDLER = re.compile(r"^(on|handle) |\b(on \w+|handler|callback|cb|hook|listener)$")
_MOST_NAMED = 3


def add_calls(context: Context, entries: Entries) -> Variable | None:
    """Comes after the user's code is lowered. Returns the flag that lets a run make such calls, if any can."""
    sites = _sites(context)
    if sites and entries.named:
        context.assume("While an `--entry` other than `main` runs, a function without a body calls nothing by name.")
    if not sites or entries.named:
        return None
    context.assume(
        "A function without a body that exchanges values, and shows no sign of taking control, calls by name only"
        " exported handlers and what no `main` reaches."
    )
    linker, flag = context.linker, None
    exported = [function for symbol, function in functions_of(linker) if not symbol.is_internal and entries.mains]
    exported = [each for each in dict.fromkeys([*exported, *entries.exports]) if each.name != "main"]
    # What the library's caller calls has a caller already.
    unreached = {each for each in exported if each not in linker.products.reached and each not in entries.exports}
    handlers = [each for each in exported if each in unreached or _HANDLER.search(words_of(each.name))]
    handlers = [each for each in handlers if each.linkage != "linkonce_odr"]
    given_control = {name for main in entries.mains for name in _given_control(context.survey(main))}
    for name, callees, has_control in (("triage.by_name", handlers, False), ("triage.any_by_name", exported, True)):
        callers = [each for each in sites if (each.name in given_control or _takes_control(each)) == has_control]
        if callers and callees:
            flag = context.channel("calls_by_name", 1, 0)
            context.program.other_callers.add(flag)
            context.program.functions[name] = _write_calls(Emitter(context, name, True), flag, callers, callees)
            for block, clobber in (site for each in callers for site in sites[each]):
                call = Call(None, Address(name, context.pointer_width), (), clobber.source.location)
                block.instructions.insert(block.instructions.index(clobber), call)
    return flag


def allow(out: Emitter, flag: Variable) -> None:
    """One choice for the whole run, so that a run without such calls rests on no approximation."""
    out.emit(Assign(flag, out.arbitrary(1, "whether functions without a body call the program by name", "input")))


def _sites(context: Context) -> dict[Symbol, list[tuple[Block, Clobber]]]:
    """The calls of each function without a body that is not libc's."""
    missing = {
        each.name: each
        for each in context.linker.symbols.values()
        if each.is_function and not each.is_defined and not each.is_ifunc and not toolchain.is_system_symbol(each.name)
        if each.name not in context.build.accepted
    }
    sites: dict[Symbol, list[tuple[Block, Clobber]]] = {}
    for block in (block for function in context.program.functions.values() if missing for block in function.blocks):
        for item in block.instructions:
            if isinstance(item, Clobber) and (callee := missing.get(re.split("[ ,]", item.source.name)[0])):
                sites.setdefault(callee, []).append((block, item))
    return sites


def _takes_control(function: Symbol) -> bool:
    """One that exchanges no value is no stub for input or output."""
    signature = function.signature()
    is_named_so = any(each.search(words_of(function.name)) for each in (_TAKES_CONTROL, _HANDLER))
    return is_named_so or not (signature.parameters or signature.result.width)


def _given_control(main: Survey) -> Iterator[str]:
    """The functions to which `main` leaves its command line, or its exit status."""
    homes = {f"{name_of(each.value)}.addr" for each in main.symbol.signature().parameters[1:2]}
    for call in (each for each in main.body.statements() if each.callee):
        makers = filter(None, (main.definitions.get(name_of(each.value)) for each in call.operands[1:]))
        has_argv = any(each.opcode == "load" and name_of(each.operands[0].value) in homes for each in makers)
        users = main.users.get(call.result, ())
        if has_argv or any(each.opcode == "ret" or name_of(each.operands[-1].value) == "%retval" for each in users):
            yield call.callee[1:]


def _write_calls(out: Emitter, flag: Variable, callers: Sequence[Symbol], callees: Sequence[Symbol]) -> Function:
    names = [each.name for each in callers]
    who = " or ".join(names[:_MOST_NAMED] + ["another function without a body"] * (len(names) > _MOST_NAMED))
    label = f"a call by name from {who}, which --accept {names[0] if len(names) == 1 else 'NAME'} rules out"
    with out.when(flag), out.loop() as done:
        out.leave_if(ex.negate(out.arbitrary(1, label, "approximation")), done)
        _let_write(out, (), label)
        for callee in clients.each_chosen(out, out.arbitrary(32, label, "approximation"), callees):
            if shared := clients.call(out, callee, wants_result=True):
                _let_write(out, shared, label)
    return out.finish()


def _let_write(out: Emitter, pointers: tuple[Expression, ...], label: str) -> None:
    out.emit(Clobber(pointers, Source(label, NOWHERE, "approximation"), exported=True))
