"""Gives every symbol of every module one name in the program, and brings in libc models as they are needed."""

from __future__ import annotations

import functools
import re
from pathlib import Path

from frontends.errors import InputError
from frontends.llvm import clang
from frontends.llvm.build import Build
from frontends.llvm.ir.module import Module, Symbol

_MODELS = Path(__file__).parent / "libc"
_DEFINITION = re.compile(
    r"^(?!static\b|typedef\b|extern\b)[A-Za-z_][\w \t*]*?[ *](\w+)(?:\([^;{]*\)\s*\{|(?:\[\w*\])*(?: =|;))",
    re.MULTILINE,
)
# A program that brings its own allocator expects libc to use it.
_REPLACEABLE = {"malloc", "calloc", "realloc", "free"}


@functools.cache
def _model_files() -> dict[str, Path]:
    return {name: path for path in sorted(_MODELS.glob("*.c")) for name in _DEFINITION.findall(path.read_text("utf-8"))}


class Linker:
    def __init__(self, modules: list[Module], build: Build) -> None:
        self.modules = modules
        self.build = build
        self.symbols: dict[str, Symbol] = {}
        """By program name: the definition, or else a declaration."""
        self._loaded: set[Path] = set()
        for module in modules:
            if module.layout.pointer_width != modules[0].layout.pointer_width:
                raise InputError(f"{module.path} and {modules[0].path} are built for different targets")
            for symbol in module.symbols.values():
                if not symbol.is_internal:
                    self._add(symbol)
        for module in modules:
            self._add_internal(module)
        self._taken = {name for name, symbol in self.symbols.items() if symbol.is_defined}

    def resolve(self, module: Module, token: str) -> Symbol:
        """What `@name` means in `module`, without looking for a model."""
        symbol = self.symbols[module.symbols[token].link_name]
        return self.resolve(symbol.module, symbol.alias) if symbol.alias else symbol

    def with_model(self, symbol: Symbol) -> Symbol:
        """Our definition of an undefined symbol, if we have one."""
        if not symbol.is_defined:
            self._load_model(symbol.name)
        return self.symbols[symbol.link_name]

    def model(self, name: str) -> Symbol:
        self._load_model(name)
        return self.symbols[name]

    def _load_model(self, name: str) -> None:
        path = _model_files().get(name)
        if path is None or path in self._loaded:
            return
        self._loaded.add(path)
        module = Module(clang.compile_model(path, self.modules[0].triple, self.build), str(path), is_model=True)
        for symbol in module.symbols.values():
            if symbol.is_internal:
                continue
            if symbol.name in self._taken and (symbol.is_defined or symbol.name not in _REPLACEABLE):
                symbol.link_name = f"libc.{symbol.name}"
            self._add(symbol)
        self._add_internal(module, f"libc.{path.stem}.")

    def _add(self, symbol: Symbol) -> None:
        known = self.symbols.get(symbol.link_name)
        if known is None or symbol.strength > known.strength:
            self.symbols[symbol.link_name] = symbol
        elif symbol.is_strong and known.is_strong:
            raise InputError(f"{symbol.name} is defined in both {known.module.path} and {symbol.module.path}")
        elif symbol.linkage == known.linkage == "common":
            self.symbols[symbol.link_name] = max(known, symbol, key=lambda common: common.variable().type.size)

    def _add_internal(self, module: Module, prefix: str = "") -> None:
        for symbol in module.symbols.values():
            if symbol.is_internal:
                symbol.link_name = prefix + symbol.name
                while symbol.link_name in self.symbols:
                    symbol.link_name += f".{len(self.symbols)}"
                self.symbols[symbol.link_name] = symbol
