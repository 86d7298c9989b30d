"""What a compiler's name says: its family, version, target and defaults. No compiler is ever run."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from frontends.llvm.command_line.identity import FAMILIES, Version
from frontends.llvm.command_line.unhonoured import Unhonoured, loose_floats, unsigned_bit_fields


class Compiler(NamedTuple):
    name: str
    families: tuple[str, ...] = ()
    """Those of `identity.FAMILIES` that it may belong to."""
    target: str | None = None
    defaults: tuple[str, ...] = ()
    """Flags that make Clang behave as it does."""
    unhonoured: tuple[Unhonoured, ...] = ()
    version: Version = ()

    @property
    def is_clang(self) -> bool:
        return bool(self.families) and all(FAMILIES[family].is_clang for family in self.families)

    def with_version(self, text: str) -> Compiler:
        """`text` is like `gcc-12.2`. It counts only if the name allows it."""
        family, _, numbers = text.rpartition("-")
        version = _version(numbers)
        is_possible = family in self.families and version[: len(self.version)] == self.version
        return self._replace(families=(family,), version=version) if is_possible else self


_ARM = "arm-none-eabi"
_WINDOWS = "x86_64-windows-gnu"
_SHORT_ENUMS = ("-fshort-enums",)
_ZIG_ASSERTIONS = Unhonoured("zig", "may define NDEBUG when it optimises", words=r"\b(?:assert|NDEBUG)\b")
_WASI = Unhonoured("__wasi__", "is not defined, as it is for the headers used here", words=r"\b__wasi__\b")
_MINGW = _WASI._replace(name="__MINGW32__", words=r"\b__MINGW(?:32|64)__\b")
_BY_NAME = {
    r"cl": Compiler("", ("msvc",), _WINDOWS, ("-mlong-double-64",), (_MINGW,)),
    r"clang-cl(-[\d.]+)?": Compiler("", ("clang-cl",), _WINDOWS, ("-mlong-double-64",), (_MINGW,)),
    r"armclang": Compiler("", ("armclang",), _ARM),
    r"tiarmclang": Compiler("", ("tiarmclang",), _ARM, (*_SHORT_ENUMS, "-D__ti__=1")),
    r"armcc": Compiler("", ("armcc",), _ARM, _SHORT_ENUMS, (unsigned_bit_fields("armcc"),)),
    r"iccarm": Compiler("", ("iar",), _ARM, (*_SHORT_ENUMS, "-D__ICCARM__=1"), (unsigned_bit_fields("iccarm"),)),
    r"armcl": Compiler("", ("ti",), _ARM, (*_SHORT_ENUMS, "-D__TI_ARM__=1"), (unsigned_bit_fields("armcl"),)),
    r"em(cc|\+\+)(\.py|\.bat)?": Compiler(
        "", ("clang",), "wasm32-wasi", ("-D__EMSCRIPTEN__=1", "-D__unix__=1"), (_WASI,)
    ),
    r"icp?x": Compiler("", ("icx",), unhonoured=(loose_floats("icx"),)),
    r"zig": Compiler("", ("clang",), unhonoured=(_ZIG_ASSERTIONS,)),
    r"tcc": Compiler("", ("tcc",)),
    r"cc1(plus)?": Compiler("", ("gcc",)),
    r"c89(-gcc)?": Compiler("", ("gcc", "clang"), defaults=("-std=c89",)),
    r"c99(-gcc)?": Compiler("", ("gcc", "clang"), defaults=("-std=c99",)),
    r"mpi(cc|cxx|c\+\+)": Compiler("", ("gcc", "clang")),
}
# For a compiler that Clang cannot follow, the target whose `int` and pointers are nearest in size.
_STAND_INS = {
    r"xc8.*|sdcc|iccavr|icc8051|iccstm8|c51|cxstm8": "avr",
    r"xc16.*|xc-dsc.*|pic30.*|cl430|icc430|cl2000|(icc|cc)?rl78.*|h8300.*|m32c.*": "msp430",
    r"xc32.*|pic32.*|icc(riscv|rx|rh850)|ccr[xh]|cl6x|clpru|cctc|ccarm|xt-.*|.*-(elf|eabi)-.*": _ARM,
}
_GNU_NAME = re.compile(
    r"(?:(?P<prefix>.+?)-)??(?P<driver>gcc|g\+\+|cc|c\+\+|clang\+\+|clang)"
    r"(?:-mp)?(?:-?(?P<version>\d+(?:\.\d+)*))?(?:[-.](?:posix|win32|(?:br_)?real|orig|bin|sjlj|dw2|seh))*"
)
_ANY_GNU_NAME = re.compile(r"(?:(?P<prefix>.+?)-)??(?P<driver>gcc|g\+\+|clang\+\+|clang)(?P<version>)\W.*")
_ARCHITECTURE = re.compile(
    r"x86_64|amd64|i[3-6]86|aarch64(_be)?|arm64|(arm|thumb)(eb|v\d\w*)?|riscv(32|64)|mips(64)?(el)?|(powerpc|ppc)(64)?(le)?"
    r"|loongarch64|s390x|sparc(64)?|avr|msp430|wasm(32|64)|xtensa|hexagon"
)
_TRIPLE_IN_PATH = re.compile(
    rf"\b({_ARCHITECTURE.pattern})(-[a-z0-9]+)??-(linux-(gnu|musl|uclibc|android)[a-z0-9]*|linux|eabi(hf)?|elf|mingw32)\b"
)
_TRIPLES = {"musl": "x86_64-linux-musl", "mingw32": "i686-w64-mingw32", "llvm": ""}
_ABIS_WITH_INT_ENUMS = {"-mabi=aapcs-linux", "-mabi=apcs-gnu", "-mabi=atpcs"}
_HOSTED = re.compile(r"linux|android|bsd|darwin|apple|macos|windows|mingw|cygwin|qnx")


def program_name(path: str) -> str:
    return re.sub(r"(?i)\.exe$", "", re.split(r"[/\\]", path)[-1])


def is_compiler(name: str) -> bool:
    return not name.endswith((".c", ".cc")) and bool(compiler_named(name).families)


@functools.cache
def compiler_named(name: str) -> Compiler:
    lower = name.lower()
    for pattern, compiler in _BY_NAME.items():
        if re.fullmatch(pattern, lower):
            return compiler._replace(name=name)
    stand_in = next((target for pattern, target in _STAND_INS.items() if re.fullmatch(pattern, lower)), None)
    unknown = Unhonoured(name, "is a compiler whose target and dialect are not known (see --target)")
    match = _GNU_NAME.fullmatch(lower) or _ANY_GNU_NAME.fullmatch(lower)
    if not match:
        return Compiler(name, target=stand_in, unhonoured=(unknown,))
    families = {"g": ("gcc",), "cl": ("clang",)}.get(re.sub(r"(g|cl).*", r"\1", match["driver"]), ("gcc", "clang"))
    compiler = Compiler(name, families, version=_version(match["version"] or ""))
    target = _triple(match["prefix"] or "")
    if target is None or match.re is _ANY_GNU_NAME:
        return compiler._replace(target=target or stand_in, unhonoured=(unknown,))
    return compiler._replace(target=target or None)


def triple_in(path: str) -> str | None:
    """The last one that a path spells out."""
    found = [match[0] for match in _TRIPLE_IN_PATH.finditer(path)]
    return _triple(found[-1]) if found else None


def target_defaults(compiler: Compiler, target: str, flags: Sequence[str]) -> tuple[str, ...]:
    """Where GCC lays out a target's types unlike Clang."""
    if compiler.families[:1] != ("gcc",):
        return ()
    if re.match(r"arm(?!64)|thumb", target) and not _HOSTED.search(target):
        return _SHORT_ENUMS if _ABIS_WITH_INT_ENUMS.isdisjoint(flags) else ()
    return ("-funsigned-char",) if target.startswith("msp430") else ()


def _triple(prefix: str) -> str | None:
    """Empty for the host, and None for a target that Clang does not have."""
    triple = re.sub(r"^riscv-", "riscv32-", _TRIPLES.get(prefix, prefix))
    # A vendor's name changes nothing on Linux.
    triple = re.sub(r"^(\w+)-\w+-linux-", r"\1-linux-", re.sub(r"-(redhat|suse)-linux$", "-linux-gnu", triple))
    return triple if not triple or _ARCHITECTURE.fullmatch(triple.partition("-")[0]) else None


def _version(text: str) -> Version:
    numbers = tuple(map(int, re.findall(r"[0-9]{1,6}", text)[:3]))
    # The BSDs write GCC 4.8 as gcc48.
    return divmod(numbers[0], 10) if len(numbers) == 1 and 40 <= numbers[0] < 100 else numbers
