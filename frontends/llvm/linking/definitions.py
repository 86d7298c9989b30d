"""Which definitions a name may stand for, where the files make up several programs or define it more than once."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from frontends.closure import closure
from frontends.llvm.ir.module import Module, Symbol


@dataclass(eq=False)
class Linkage:
    """What one program, or the library, is linked from."""

    name: str
    main: Module | None
    own: set[Module]
    """Certainly linked."""
    shared: set[Module]
    """Linked if something needs them."""
    spare: set[Module]
    """Other programs' helpers, which count only for a name that nothing else defines."""
    linked: list[Module] = field(default_factory=list)

    def may_link(self, module: Module) -> bool:
        return module in self.own or module in self.shared or module in self.spare


class Definitions:
    def __init__(self, modules: Sequence[Module], linkages: Sequence[Linkage]) -> None:
        """Of several weak definitions, that of the earliest module is taken."""
        self.linkages = list(linkages)
        self.programs = {each.main for each in linkages if each.main}
        """The modules with a `main`."""
        self._defined: dict[str, list[Symbol]] = defaultdict(list)
        self._outside: dict[str, Symbol] = {}
        for module in modules:
            for symbol in module.symbols.values():
                if symbol.is_defined and not symbol.is_internal:
                    self._defined[symbol.name].append(symbol)

    def in_program(self, name: str, linkage: Linkage | None) -> list[Symbol]:
        """Without a `linkage`, any file that has no `main` may be linked."""
        defined = self._defined.get(name, [])
        if linkage is None:
            return _best([each for each in defined if each.module not in self.programs])
        usual = [each for each in defined if each.module in linkage.own or each.module in linkage.shared]
        for modules in ({linkage.main}, linkage.own):
            if strong := [each for each in usual if each.is_strong and each.module in modules]:
                return strong
        outside = [self._outside[name]] if linkage.main is None and name in self._outside else []
        return _best(usual or [each for each in defined if each.module in linkage.spare]) + outside

    def candidates(self, reference: Symbol) -> list[Symbol]:
        """More than one if we cannot tell."""
        if reference.is_strong:
            return [reference]
        if reference.name not in self._defined:
            return []
        linkages: list[Linkage | None] = [each for each in self.linkages if each.main is reference.module]
        linkages = linkages or [each for each in self.linkages if each.main and each.may_link(reference.module)]
        linkages += [each for each in self.linkages if not each.main and reference.module in each.own]
        found = dict.fromkeys(
            each for linkage in linkages or [None] for each in self.in_program(reference.name, linkage)
        )
        return sorted(found, key=lambda each: not each.is_defined) or [reference] * reference.is_defined

    def meanings(self, symbol: Symbol) -> list[Symbol]:
        """Of any symbol of a module. One that nothing defines means itself."""
        return [symbol] if symbol.is_internal else self.candidates(symbol) or [symbol]

    def leave_to_callers(self, library: Linkage) -> None:
        """What the library needs and defines only weakly, or leaves to its tests, a caller may define in any way."""
        used = {each.name for module in library.own for user in module.symbols.values() for each in user.named}
        for module in (each for each in library.linked if each in library.own):
            for token, symbol in list(module.symbols.items()):
                defined = self._defined.get(symbol.name, ()) if not symbol.is_internal and not symbol.alias else ()
                is_open = all(each.module not in library.own or each.linkage == "weak" for each in defined)
                if defined and is_open and symbol.name in used and symbol.name not in self._outside:
                    declared = replace(symbol, is_defined=False, text="", _variable=None)
                    self._outside[symbol.name] = module.symbols[f"{token} outside"] = declared

    def is_outside(self, symbol: Symbol) -> bool:
        """Whether it stands for a definition of the library's caller."""
        return self._outside.get(symbol.name) is symbol

    def needed_by(self, roots: Iterable[Module], linkage: Linkage) -> set[Module]:
        """With the `roots` themselves."""

        def providers(module: Module) -> Iterator[Module]:
            references = (each for each in module.symbols.values() if not each.is_internal and not each.is_strong)
            return (each.module for symbol in references for each in self.in_program(symbol.name, linkage))

        return closure(roots, providers)

    def reached_from(self, roots: Iterable[Symbol], without: Collection[Symbol] = ()) -> set[Symbol]:
        """All that the `roots` refer to, directly or not, and themselves."""

        def referred_to(user: Symbol) -> Iterator[Symbol]:
            return (meant for symbol in user.named for meant in self.meanings(symbol) if meant not in without)

        return closure(roots, referred_to)


def _best(found: list[Symbol]) -> list[Symbol]:
    return [symbol for symbol in found if symbol.is_strong] or ([max(found, key=_preference)] if found else [])


def _preference(symbol: Symbol) -> int:
    """Of tentative definitions, a linker takes the largest."""
    return symbol.variable().type.size if symbol.linkage == "common" else -(symbol.linkage == "available_externally")
