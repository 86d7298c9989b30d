"""LLVM upgrades and verifies a module, and prints it in the one form that our reader knows.

This runs as a program of its own, since LLVM may abort on damaged input.
"""

import sys


def reprint(data: bytes, is_bitcode: bool, default_triple: str) -> str:
    """Raises `RuntimeError` or `ValueError` for invalid IR."""
    from llvmlite import binding

    with binding.create_context() as context:
        if is_bitcode:
            module = binding.parse_bitcode(data, context)
        else:
            module = binding.parse_assembly(data.decode("utf-8-sig", errors="replace"), context)
        with module:
            module.verify()
            module.triple = module.triple or default_triple
            return str(module)


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(reprint(sys.stdin.buffer.read(), sys.argv[1] == ".bc", sys.argv[2]).encode())
    except (RuntimeError, ValueError) as error:
        sys.exit(str(error))
