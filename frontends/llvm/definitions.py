"""Which definitions a name may stand for, where the files make up several programs or define it more than once."""

from __future__ import annotations

from collections import defaultdict

from frontends.llvm.ir.module import Module, Symbol


class Definitions:
    """A file with a `main` is in one program. Any other file may be in each of them."""

    def __init__(self, modules: list[Module]) -> None:
        self.programs = [module for module in modules if "@main" in module.symbols and module.symbols["@main"].text]
        self._shared: dict[str, list[Symbol]] = defaultdict(list)
        self._own: dict[str, dict[Module, Symbol]] = defaultdict(dict)
        for module in modules:
            is_program = module in self.programs
            for symbol in module.symbols.values():
                if symbol.is_defined and not symbol.is_internal:
                    if is_program:
                        self._own[symbol.name][module] = symbol
                    else:
                        self._shared[symbol.name].append(symbol)

    def in_program(self, name: str, program: Module | None) -> list[Symbol]:
        own = self._own[name].get(program) if program and name in self._own else None
        if own and own.is_strong:
            return [own]
        found = [*self._shared.get(name, ()), *([own] if own else [])]
        strong = [symbol for symbol in found if symbol.is_strong]
        return strong or ([max(found, key=_preference)] if found else [])

    def candidates(self, reference: Symbol) -> list[Symbol]:
        """More than one if we cannot tell."""
        if reference.is_strong:
            return [reference]
        if reference.module in self.programs:
            return self.in_program(reference.name, reference.module)
        if reference.name not in self._own:
            return self.in_program(reference.name, None)
        return list(dict.fromkeys(each for main in self.programs for each in self.in_program(reference.name, main)))


def _preference(symbol: Symbol) -> int:
    """Of tentative definitions, a linker takes the largest."""
    return symbol.variable().type.size if symbol.linkage == "common" else -(symbol.linkage == "available_externally")
