"""Signal and interrupt handlers, which may run between any two instructions."""

import re
from collections.abc import Iterator

from frontends.closure import closure
from frontends.llvm.ir.module import Symbol
from frontends.llvm.ir.syntax import name_of
from frontends.llvm.linking.implicit_uses import is_in_section, is_vector
from frontends.llvm.lowering.core.context import Context, is_library
from frontends.llvm.lowering.prepass.glibc import SIGNAL_SETTERS


def find_handlers(context: Context, entries: list[Symbol]) -> list[Symbol]:
    """Returns those that need no call to install them, and notes the variables that any handler may change."""
    functions = [each for each in context.linker.symbols.values() if each.text and not is_library(each)]
    in_tables = _in_linker_sections(context)
    vectors = [each for each in functions if each in in_tables or is_vector(each)]
    # The reset handler is how the run starts.
    vectors = [each for each in vectors if not _callees(context, each).intersection(entries)]
    for handler in vectors + _signal_handlers(context, functions):
        if re.search(r"^  ret ", handler.text, re.MULTILINE):
            context.assume("A signal or interrupt handler changes only variables that it and the program use by name.")
            for function in _callees(context, handler):
                survey = context.survey(function)
                used = _resolved(context, function, survey.stored | survey.taken)
                context.interrupted.update(
                    each.link_name for each in used if not each.is_function and not each.variable().is_constant
                )
    return vectors


def _signal_handlers(context: Context, functions: list[Symbol]) -> list[Symbol]:
    """The functions that are given to `signal` by name; if one is given in another way, all that could be."""
    if not any(map(context.mentions, SIGNAL_SETTERS)):
        return []
    possible = [each for each in functions if each in context.taken and _takes_signal(each)]
    named: set[Symbol] = set()
    for function in functions:
        survey = context.survey(function)
        if any(f"@{name}" in survey.taken for name in SIGNAL_SETTERS):
            return possible
        for call in survey.body.statements():
            if (callee := call.callee[1:]) in SIGNAL_SETTERS:
                handler = name_of(call.operands[-1].value)
                if callee == "sigaction" or handler.startswith("%"):
                    return possible
                named |= _resolved(context, function, {handler})
    return [each for each in functions if each in named]


def _in_linker_sections(context: Context) -> set[Symbol]:
    found = set()
    for symbol in context.linker.symbols.values():
        if is_in_section(symbol):
            found |= _resolved(context, symbol, set(re.findall(r"@[-\w.$]+", symbol.header)))
    return found


def _takes_signal(function: Symbol) -> bool:
    kinds = [each.type.kind for each in function.signature().parameters]
    return kinds in ([], ["integer"], ["integer", "pointer", "pointer"])


def _resolved(context: Context, user: Symbol, tokens: set[str]) -> set[Symbol]:
    found = {context.linker.resolve(user.module, token) for token in tokens & user.module.symbols.keys()}
    return found.union(*(each.rivals for each in found))


def _callees(context: Context, function: Symbol) -> set[Symbol]:
    """With `function` itself, and the functions whose address they take."""

    def used_by(user: Symbol) -> Iterator[Symbol]:
        survey = context.survey(user)
        called = {each.callee for each in survey.body.statements()}
        return (each for each in _resolved(context, user, called | survey.taken) if each.text)

    return closure([function], used_by)
