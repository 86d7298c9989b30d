"""The functions at which runs start."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePath

from frontends.errors import InputError
from frontends.llvm.command_line.languages import HEADER_SUFFIXES
from frontends.llvm.ir.module import Module, Symbol
from frontends.llvm.linking.implicit_uses import is_users
from frontends.llvm.linking.linker import Linker
from frontends.llvm.linking.products import main_of
from frontends.program import Product

_MOST_NAMED = 5
_PRIVATE_HEADER = re.compile(r"(?i)(^|[^a-z])(priv(ate)?|internal)([^a-z]|$)")


@dataclass
class Entries:
    named: list[Symbol] = field(default_factory=list)
    """By the user. Then there are no others."""
    mains: list[Symbol] = field(default_factory=list)
    exports: dict[Symbol, bool] = field(default_factory=dict)
    """The library's, each with whether it is certain that a caller may call it."""

    @property
    def all(self) -> list[Symbol]:
        """A witness names a function by its place here."""
        return [*self.named, *self.exports, *self.mains]


def find_entries(linker: Linker) -> Entries:
    products = linker.products
    files = ", ".join(module.path for module in linker.modules[:_MOST_NAMED])
    causes = "".join(f"; {each.cause}" for each in linker.skipped[:1])
    named = []
    for name in linker.build.entries:
        found = [function for symbol, function in functions_of(linker) if name in (symbol.name, _source_name(symbol))]
        if not found:
            raise InputError(f"{files}: the entry point {name} is not defined{causes}")
        named += found
    mains = [main for each in products.programs if each.main and (main := main_of(each.main))]
    if named and set(named) != set(mains):
        return Entries(named=list(dict.fromkeys(named)))
    exports = _exports(linker) if products.library else {}
    if not mains and not exports:
        raise InputError(f"{files}: there is no main and no exported function; name an entry point{causes}")
    return Entries(mains=mains, exports=exports)


def describe(linker: Linker, entries: Entries) -> list[Product]:
    """In the order in which the driver numbers them."""
    products = linker.products

    def files(modules: list[Module]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(products.origins[each].file for each in modules))

    programs = products.programs if entries.mains else []
    found = [Product(each.name, files([each.main])[0], files(each.linked)) for each in programs if each.main]
    if products.library and entries.exports:
        causes = [each.cause for each in sorted(products.evidence.values(), key=lambda each: not each.is_certain)]
        cause = next(iter(causes), f"a test or example includes {PurePath(entries.all[0].file).name}")
        found.append(Product(products.library.name, None, files(products.library.linked), cause))
    return found


def functions_of(linker: Linker) -> Iterator[tuple[Symbol, Symbol]]:
    """The user's functions under each of their names: the symbol, which may be an alias, and the function."""
    for symbol in list(linker.symbols.values()):
        if not symbol.module.is_model and not symbol.rivals:
            meant = linker.followed(symbol)
            yield from ((symbol, each) for each in map(linker.followed, meant.rivals or (meant,)) if is_users(each))


def _source_name(function: Symbol) -> str:
    return function.module.debug.name(function.debug)


def _exports(linker: Linker) -> dict[Symbol, bool]:
    products = linker.products
    found: dict[Symbol, bool] = {}
    hidden, included = [], []
    for symbol, function in functions_of(linker):
        evidence = products.evidence.get(symbol.module) if function.name != "main" else None
        if evidence and not symbol.is_internal:
            found[function] = evidence.is_certain
            if " hidden " in symbol.header.partition("@")[0] and products.origins[symbol.module].is_only_shared:
                hidden.append(function)
        elif (evidence or symbol.module in products.hosts) and _is_offered(linker, symbol, function):
            included.append((symbol, function))
    if hidden:
        used = linker.definitions.reached_from(found.keys() - hidden)
        found |= dict.fromkeys(hidden, False)
        found = {each: how for each, how in found.items() if each not in hidden or each not in used or linker.skipped}
    # One copy stands for all that came out alike.
    seen = set(map(_likeness, found))
    for symbol, function in sorted(included, key=lambda pair: pair[0].module in products.hosts):
        if _likeness(function) not in seen:
            seen.add(_likeness(function))
            found[function] = symbol.is_strong and not symbol.is_internal
    return found


def _is_offered(linker: Linker, symbol: Symbol, function: Symbol) -> bool:
    """Whether any caller gets it by including the file that defines it."""
    file, products = function.file, linker.products
    if not file or function.name == "main" or products.tree.is_client(file):
        return False
    if symbol.is_internal:
        return file.endswith(HEADER_SUFFIXES) and not _PRIVATE_HEADER.search(PurePath(file).stem)
    return file in products.included[symbol.module]


def _likeness(function: Symbol) -> tuple[str, str, int]:
    return function.file, function.name, function.text.count("\n")
