"""What C leaves to the compiler, and the user's may do unlike our unoptimised Clang. See `fidelity/constructs.py`."""

from collections.abc import Sequence
from enum import Flag, auto

from frontends.llvm.command_line.compilers import Compiler
from frontends.llvm.command_line.flags import last_flag, optimisation_level


class Liberty(Flag):
    NONE = 0
    OPTIMISES = auto()
    ASSUMES_NO_OVERFLOW = auto()
    CONTRACTS = auto()
    """It fuses a product and a sum, if the processor can."""
    NARROW_BIT_FIELD_TYPES = auto()
    SIGNED_ENUMS = auto()


def liberties(flags: Sequence[str], compiler: Compiler | None, language: str) -> Liberty:
    families = set(compiler.families) if compiler else {"clang"}
    # The other compilers' levels are not read, and some optimise by default.
    optimises = bool(optimisation_level(flags)) or families.isdisjoint(("gcc", "clang"))
    wraps = last_flag(flags, "-f(no-)?(wrapv|strict-overflow)") in ("-fwrapv", "-fno-strict-overflow")
    contraction = last_flag(flags, r"-ffp-contract=\w+|-ffp-model=strict")
    is_iso = last_flag(flags, "-std=.*|-ansi").startswith(("-std=c", "-std=iso", "-ansi"))
    contracts = families != {"gcc"} or (optimises and (bool(contraction) or not is_iso))
    taken = {
        Liberty.OPTIMISES: optimises,
        # GCC folds within an expression even at -O0.
        Liberty.ASSUMES_NO_OVERFLOW: (optimises or "gcc" in families) and not wraps,
        Liberty.CONTRACTS: contracts and not contraction.endswith(("off", "strict")),
        Liberty.NARROW_BIT_FIELD_TYPES: "gcc" in families and not language.startswith("c++"),
        Liberty.SIGNED_ENUMS: not families.isdisjoint(("msvc", "clang-cl")),
    }
    return Liberty(sum(liberty.value for liberty, is_taken in taken.items() if is_taken))
