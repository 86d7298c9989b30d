"""The macros by which a program tells which compiler reads it, and the flags that make Clang define them."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

Version = tuple[int, ...]
Macros = dict[str, int | str]

QUERIES = (
    *("__has_attribute", "__has_builtin", "__has_c_attribute", "__has_feature", "__has_extension"),
    *("__has_warning", "__has_declspec_attribute", "__is_identifier"),
)
_QUERIES_OF_GCC = {
    "__has_attribute": 5,
    "__has_builtin": 10,
    "__has_c_attribute": 11,
    "__has_feature": 14,
    "__has_extension": 14,
}
"""The first release that has each."""
_STANDARDS = {"-std=gnu11": 201112, "-std=gnu17": 201710, "-std=gnu23": 202311}


def _gnu(major: int, minor: int, patch: int) -> Macros:
    return {"__GNUC__": major, "__GNUC_MINOR__": minor, "__GNUC_PATCHLEVEL__": patch}


def _gcc(major: int, minor: int, patch: int) -> Macros:
    return _gnu(major, minor, patch) | {"__VERSION__": f'"{major}.{minor}.{patch}"'}


def _llvm(major: int, minor: int, patch: int) -> Macros:
    numbers: Macros = {"__clang_major__": major, "__clang_minor__": minor, "__clang_patchlevel__": patch}
    texts: Macros = {"__clang_version__": f'"{major}.{minor}.{patch}"', "__VERSION__": f'"Clang {major}.{minor}"'}
    return {"__clang__": 1, "__llvm__": 1, "__LITTLE_ENDIAN__": 1} | numbers | texts


def _clang(major: int, minor: int, patch: int) -> Macros:
    return _gnu(4, 2, 1) | _llvm(major, minor, patch)


def _msvc(major: int, minor: int, patch: int) -> Macros:
    return {"_MSC_VER": major * 100 + minor, "_MSC_FULL_VER": (major * 100 + minor) * 100_000 + patch}


def _iar(major: int, minor: int, patch: int) -> Macros:
    return {"__IAR_SYSTEMS_ICC__": 9, "__VER__": major * 1_000_000 + minor * 1000 + patch, "__LITTLE_ENDIAN__": 1}


def _ti(major: int, minor: int, patch: int) -> Macros:
    return {"__TI_COMPILER_VERSION__": major * 1_000_000 + minor * 1000 + patch}


class Family(NamedTuple):
    macros: Callable[[int, int, int], Macros]
    majors: Sequence[int]
    """The releases that a compiler of unstated version may be."""
    minors: Sequence[int]
    usual: int
    """The one that it is compiled as."""
    is_clang: bool = False


def _clang_with(macro: str, value: Callable[[int], int]) -> Family:
    """A vendor numbers its releases in its own way. `value` spreads LLVM's numbers over that range."""
    return Family(lambda *version: _clang(*version) | {macro: value(version[0])}, range(7, 23), (1,), 22, True)


FAMILIES = {
    "gcc": Family(_gcc, range(5, 17), range(1, 6), 14),
    "clang": Family(_clang, range(7, 23), (1, 0), 22, True),
    "armclang": _clang_with("__ARMCC_VERSION", lambda major: 6_020_000 + major * 10_000),
    "icx": _clang_with("__INTEL_LLVM_COMPILER", lambda major: max(2021, 2004 + major) * 10_000),
    "tiarmclang": _clang_with("__ti_version__", lambda major: max(1, major // 4) * 10_000),
    "clang-cl": Family(lambda *version: _llvm(*version) | _msvc(19, 33, 0), range(7, 23), (1,), 22, True),
    "msvc": Family(_msvc, (19,), (0, 10, 14, 16, 20, 25, 28, 29, 30, 35, 40, 44, 50), 19),
    "armcc": Family(lambda *version: {"__CC_ARM": 1, "__ARMCC_VERSION": 5_060_000}, (5,), (6,), 5),
    "iar": Family(_iar, (7, 8, 9), (10, 30, 50), 9),
    "ti": Family(_ti, (5, 15, 16, 18, 20, 21), (2, 12), 20),
    "tcc": Family(lambda *version: {"__TINYC__": 927}, (0,), (9,), 0),
}
MACROS = frozenset(name for family in FAMILIES.values() for name in family.macros(1, 1, 1))


class Identity(NamedTuple):
    family: str
    version: Version
    """Major, minor and patch."""
    answers: tuple[tuple[str, str, int], ...] = ()
    """Each is a query, its argument and its result. A query that is listed gives 0 for any other argument."""

    def __str__(self) -> str:
        return f"{self.family} {self.version[0]}.{self.version[1]}"

    @property
    def macros(self) -> Macros:
        return _macros(self.family, self.version)

    @property
    def is_clang(self) -> bool:
        return FAMILIES[self.family].is_clang

    def has_query(self, query: str) -> bool:
        return self.is_clang or (self.family == "gcc" and self.version[0] >= _QUERIES_OF_GCC.get(query, math.inf))

    @property
    def standard(self) -> str:
        """The flag for its default dialect of C."""
        if self.family == "gcc":
            return "-std=gnu23" if self.version[0] >= 15 else "-std=gnu17" if self.version[0] >= 8 else "-std=gnu11"
        return "-std=gnu11" if self.is_clang and self.version[0] < 11 else "-std=gnu17"

    @property
    def standard_version(self) -> int:
        return _STANDARDS[self.standard]

    def flags(self, is_cxx: bool) -> list[str]:
        """They come before the user's own, which then win."""
        if self == BUNDLED:
            return []
        own, bundled = self.macros, BUNDLED.macros
        answered = dict.fromkeys(query for query, _, _ in self.answers)
        flags = [f"-U{name}" for name in bundled if own.get(name) != bundled[name]]
        # libc++ cannot do without the queries.
        flags += [f"-U{query}" for query in QUERIES if query in answered or not (is_cxx or self.has_query(query))]
        flags += [f"-D{name}={value}" for name, value in own.items() if bundled.get(name) != value]
        flags += [f"-D{query}(x)=__triage{query}_##x" for query in answered]
        flags += [f"-D__triage{query}_{argument}=1" for query, argument, result in self.answers if result]
        return flags if is_cxx else [*flags, self.standard]


BUNDLED = Identity("clang", (22, 1, 0))


@functools.cache
def _macros(family: str, version: Version) -> Macros:
    return FAMILIES[family].macros(*version)


@functools.cache
def identities(families: tuple[str, ...], version: Version) -> tuple[Identity, ...]:
    """All that a compiler may be, of whose version only the start is known. The likeliest comes first."""
    found = []
    for name in families:
        family = FAMILIES[name]
        majors = version[:1] or sorted(family.majors, key=lambda major: (abs(major - family.usual), major))
        minors, patch = version[1:2] or family.minors, version[2:3] or (0,)
        found += [Identity(name, (major, minor, *patch)) for major in majors for minor in minors]
    return tuple(found)
