"""Where the bundled Clang and its headers are."""

from __future__ import annotations

import functools
import importlib.util
import re
from pathlib import Path

from frontends.errors import InputError

DEFAULT_TARGET = "x86_64-linux-gnu"
OWN_HEADERS = Path(__file__).parent / "include"

_FAMILIES = {
    r"x86_64|amd64|i[3-6]86|x86": "x86",
    r"aarch64|arm64": "aarch64",
    r"arm.*|thumb.*": "arm",
    r"riscv.*": "riscv",
    r"mips.*": "mips",
    r"powerpc.*|ppc.*": "powerpc",
    r"loongarch.*": "loongarch",
}
# The wheel has no `__config_site`; these say how its libc++ is configured.
_LIBCXX_SETTINGS = (
    "ABI_VERSION=1",
    "ABI_NAMESPACE=__1",
    "HAS_THREADS=1",
    "HAS_MONOTONIC_CLOCK=1",
    "HAS_TERMINAL=1",
    "HAS_MUSL_LIBC=0",
    "DISABLE_VISIBILITY_ANNOTATIONS",
    "HAS_VENDOR_AVAILABILITY_ANNOTATIONS=0",
    "HAS_FILESYSTEM=1",
    "HAS_RANDOM_DEVICE=1",
    "HAS_LOCALIZATION=1",
    "HAS_UNICODE=1",
    "HAS_WIDE_CHARACTERS=1",
    "HAS_TIME_ZONE_DATABASE=1",
    "PSTL_BACKEND_SERIAL",
    "HARDENING_MODE=_LIBCPP_HARDENING_MODE_NONE",
    "ASSERTION_SEMANTIC_DEFAULT=_LIBCPP_ASSERTION_SEMANTIC_IGNORE",
)


@functools.cache
def root() -> Path:
    spec = importlib.util.find_spec("ziglang")
    if spec is None or spec.origin is None:
        raise InputError("the ziglang package, which holds the C compiler, is not installed")
    return Path(spec.origin).parent


def executable() -> Path:
    windows = root() / "zig.exe"
    return windows if windows.exists() else root() / "zig"


def target_flags(target: str | None, is_cxx: bool) -> list[str]:
    """Selects the target and its system headers. Bare-metal targets borrow glibc's."""
    triple = target or DEFAULT_TARGET
    if not re.fullmatch(r"\w[\w.-]*", triple):
        raise InputError(f"{triple!r} is not a target triple")
    architecture = triple.split("-")[0]
    family = next((name for pattern, name in _FAMILIES.items() if re.fullmatch(pattern, architecture)), architecture)
    library = root() / "lib"
    folders = [library / "libcxx/include", library / "libcxxabi/include"] if is_cxx else []
    folders += [OWN_HEADERS, library / "include"]
    folders += [library / "libc/include" / name for name in _libc_folders(triple, family)]
    flags = ["-target", triple, "-nostdinc", "-D__GLIBC_MINOR__=36"]
    if family == "arm" and "linux" not in triple:
        flags.append("-D__ARM_EABI__=1")
    if is_cxx:
        flags += [f"-D_LIBCPP_{setting}" for setting in _LIBCXX_SETTINGS]
    return flags + [part for folder in folders for part in ("-isystem", str(folder))]


def _libc_folders(triple: str, family: str) -> list[str]:
    if "windows" in triple or "mingw" in triple:
        return ["any-windows-any"]
    if "darwin" in triple or "macos" in triple:
        return ["any-darwin-any"]
    if family.startswith("wasm"):
        return ["wasm-wasi-musl", "generic-musl"]
    return [f"{family}-linux-gnu", "generic-glibc", f"{family}-linux-any", "any-linux-any"]


def is_system_file(path: str) -> bool:
    return path.startswith((str(root()), str(OWN_HEADERS), "/usr/include/"))


def is_system_symbol(name: str) -> bool:
    """Whether the C or C++ run-time library defines `name`."""
    if re.match(r"_Z(T[VIST]|Th\w+?_)?N?K?(S[tabsiod]|10__cxxabiv1)|__cxa_|_Unwind_|__gxx_|llvm\.", name):
        return True
    return name in _glibc_symbols() or name in ("atexit", "at_quick_exit", "__dso_handle", "__dynamic_cast")


@functools.cache
def _glibc_symbols() -> frozenset[str]:
    """The wheel's table of glibc's exports holds each name as a C string."""
    table = (root() / "lib/libc/glibc/abilists").read_bytes()
    return frozenset(name.decode() for name in re.findall(rb"([A-Za-z_]\w+)\0", table))
