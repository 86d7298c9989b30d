"""The functions and data in which two compilations of one file differ."""

import re

from frontends.llvm.ir.module import Module, Symbol
from frontends.llvm.ir.syntax import NAME

_NOTES = re.compile(
    r"^ *#dbg_.*\n|,? ![\w.]+ !\d+| #\d+| *; preds = .*|, align \d+| dso_local| unnamed_addr", re.MULTILINE
)
_REFERENCE = re.compile(rf'@{NAME}|%(?:"(?:struct|union|class)\.[^"]*"|(?:struct|union|class)\.[-\w.$]+)')
_TYPE = re.compile(r"^(%\S+|%\".*?\") = type (.*)", re.MULTILINE)
# The data of a sanitizer's check, which holds little but its place.
_CHECK_DATA = re.compile(r"@\d+")


def differing_symbols(ours: Module, our_text: str, theirs: Module, their_text: str) -> list[Symbol]:
    """Those of `ours` that differ or are missing there, and the exported ones that only `theirs` has."""
    own, other = _Fingerprints(ours, our_text), _Fingerprints(theirs, their_text)
    changed = [
        symbol
        for token, symbol in ours.symbols.items()
        if symbol.is_defined and symbol.linkage != "private" and own.of(token) != other.of(token)
    ]
    added = [
        symbol
        for token, symbol in theirs.symbols.items()
        if symbol.is_defined and (symbol.linkage == "appending" or not symbol.is_internal) and own.of(token) is None
    ]
    return changed + added


class _Fingerprints:
    def __init__(self, module: Module, text: str) -> None:
        self._symbols = module.symbols
        self._types: dict[str, str] = dict(_TYPE.findall(text))
        self._contents: dict[str, str] = {}

    def of(self, token: str) -> str | None:
        symbol = self._symbols.get(token)
        return self._normalised(f"{symbol.header}\n{symbol.text}") if symbol and symbol.is_defined else None

    def _normalised(self, text: str) -> str:
        return _REFERENCE.sub(lambda match: self._meaning(match[0]), _NOTES.sub("", text))

    def _meaning(self, token: str) -> str:
        """Types and literals are numbered in the order of their use, so only their contents count."""
        symbol = self._symbols.get(token)
        if symbol and symbol.linkage != "private":
            return token
        if token not in self._contents:
            self._contents[token] = ""
            if not _CHECK_DATA.fullmatch(token):
                self._contents[token] = str(
                    hash(self._normalised(symbol.header if symbol else self._types.get(token, token)))
                )
        return self._contents[token]
