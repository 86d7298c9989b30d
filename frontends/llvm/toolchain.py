"""Where the bundled Clang, its headers and our models of libc are."""

import functools
import importlib.util
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from frontends.errors import InputError

DEFAULT_TARGET = "x86_64-linux-gnu"
PACKAGE = Path(__file__).parent
"""All of this front end."""
OWN_HEADERS = PACKAGE / "include"
MODELS = PACKAGE / "libc"

_INSTALLED_HEADERS = ("/usr/local/include/", "/usr/include/")
_SHIMS = {"x86": "x86", "generic-glibc": "glibc", "any-windows-any": "mingw"}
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
# With no list of the members that the library holds ready-made, each file compiles the `std::string` that it uses.
_OWN_STRING_CODE = ["-D_LIBCPP___STRING_EXTERN_TEMPLATE_LISTS_H", "-D_LIBCPP_STRING_V1_EXTERN_TEMPLATE_LIST(...)="]


@functools.cache
def root() -> Path:
    spec = importlib.util.find_spec("ziglang")
    if spec is None or spec.origin is None:
        raise InputError("the ziglang package, which holds the C compiler, is not installed")
    return Path(spec.origin).parent


def executable() -> Path:
    windows = root() / "zig.exe"
    return windows if windows.exists() else root() / "zig"


def family(triple: str) -> str:
    architecture = triple.split("-")[0]
    return next((name for pattern, name in _FAMILIES.items() if re.fullmatch(pattern, architecture)), architecture)


def target_flags(target: str | None, is_cxx: bool, sysroot: Sequence[str] = (), has_shims: bool = False) -> list[str]:
    """Selects the target and its system headers. Bare-metal targets borrow glibc's, if it has any for them.

    The folders of a `sysroot` come first. Shims keep the macros of the user's build from the system's headers.
    """
    triple = target or DEFAULT_TARGET
    if not re.fullmatch(r"\w[\w.-]*", triple):
        raise InputError(f"{triple!r} is not a target triple")
    library = root() / "lib"
    folders = [library / "libcxx/include", library / "libcxxabi/include"] if is_cxx else []
    libc = _libc_folders(triple)
    shims = ["any", *(_SHIMS[name] for name in (family(triple), *libc) if name in _SHIMS)] if has_shims else []
    folders += [*(OWN_HEADERS / "shims" / name for name in shims), OWN_HEADERS, library / "include"]
    folders += [*map(Path, sysroot), *(library / "libc/include" / name for name in libc)]
    flags = ["-target", triple, "-nostdinc", "-D__GLIBC_MINOR__=36"]
    if family(triple) == "arm" and "linux" not in triple:
        flags.append("-D__ARM_EABI__=1")
    if is_cxx:
        flags += [f"-D_LIBCPP_{setting}" for setting in _LIBCXX_SETTINGS] + _OWN_STRING_CODE
    flags += [part for folder in folders for part in ("-isystem", str(folder))]
    if "linux" in triple and sys.platform == "linux" and not sysroot:
        installed = (*_INSTALLED_HEADERS, f"/usr/include/{triple.split('-')[0]}-linux-gnu")
        flags += [part for folder in installed for part in ("-idirafter", folder)]
    return flags


def _libc_folders(triple: str) -> list[str]:
    if "windows" in triple or "mingw" in triple:
        return ["any-windows-any"]
    if "darwin" in triple or "macos" in triple:
        return ["any-darwin-any"]
    if triple.startswith("wasm"):
        return ["wasm-wasi-musl", "generic-musl"]
    # Xtensa has no glibc, and the sizes of 32-bit ARM.
    lender = "arm" if family(triple) == "xtensa" else family(triple)
    folders = [f"{lender}-linux-gnu", "generic-glibc", f"{family(triple)}-linux-any", "any-linux-any"]
    return folders if (root() / "lib/libc/include" / folders[0]).is_dir() else []


def borrows_glibc(triple: str) -> bool:
    is_its_own = "linux" in triple and not re.search("musl|android|uclibc", triple)
    return not is_its_own and "generic-glibc" in _libc_folders(triple)


@functools.cache
def is_system_file(path: str) -> bool:
    return path.startswith((str(root()), str(OWN_HEADERS), *_INSTALLED_HEADERS))


def is_other_library(header: Path) -> bool:
    """Whether a header is a library's, and `is_system_symbol` does not know what it declares."""
    return str(header).startswith((*_INSTALLED_HEADERS, str(OWN_HEADERS / "omp.h"))) or (
        str(header).startswith(str(root())) and bool(re.search("windows|darwin|musl", str(header)))
    )


# Other libraries use reserved names too, as GMP does with `__gmpz_add`. The last form is libgcc's: `__udivti3`.
_HELPER = re.compile(
    r"__(aeabi|gnu|gcc|gxx|cxa|clang|builtin|atomic|sync|stack_chk|emutls|dso|riscv|mingw|acrt|stdio_common|isoc\d\d"
    r"|assert|(a|t|m|ub)san|VERIFIER|CPROVER|triage|fc)_|__(dynamic_cast|errno|error|\w+_chk|[a-z]+[bhsdtx][ifc]\d?)$"
)


def is_system_symbol(name: str) -> bool:
    """Whether the C or C++ run-time library, or the compiler's, defines `name`."""
    if re.match(r"_Z(T[VIST]|Th\w+?_)?N?K?(S[tabsiod]|10__cxxabiv1)|_Unwind_|llvm\.", name) or _HELPER.match(name):
        return True
    return name in _glibc_symbols() or name in ("atexit", "at_quick_exit", "pthread_atfork")


@functools.cache
def _glibc_symbols() -> frozenset[str]:
    """The wheel's table of glibc's exports holds each name as a C string."""
    table = (root() / "lib/libc/glibc/abilists").read_bytes()
    return frozenset(name.decode() for name in re.findall(rb"([A-Za-z_]\w+)\0", table))
