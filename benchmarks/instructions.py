"""Counts the LLVM instructions that a program without inputs runs, as Clang writes them at -O0."""

import ctypes
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import llvmlite.binding as llvm

_TERMINATOR = re.compile(r"  (br|switch|ret|unreachable)\b")


def count_instructions(file: Path) -> int:
    flags = ["-S", "-emit-llvm", "-O0", "-g0", "-w", "-DNDEBUG", "-fno-sanitize=all", "-fno-stack-protector"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "module.ll")
        subprocess.run(
            [sys.executable, "-m", "ziglang", "cc", *flags, file, "-o", path], check=True, capture_output=True
        )
        module = llvm.parse_assembly(_with_counter(path.read_text(encoding="utf-8")))
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    module.triple = llvm.get_process_triple()
    with llvm.create_mcjit_compiler(module, llvm.Target.from_triple(module.triple).create_target_machine()) as engine:
        engine.finalize_object()
        ctypes.CFUNCTYPE(ctypes.c_int)(engine.get_function_address("main"))()
        return ctypes.c_int64.from_address(engine.get_global_value_address("instructions_run")).value


def _with_counter(module: str) -> str:
    """Each block adds its length to the counter as it ends."""
    lines, length = [], 0
    for number, line in enumerate(module.splitlines()):
        length += bool(re.match(r"  [%a-z]", line))
        if _TERMINATOR.match(line):
            lines.append(f"  %count{number} = atomicrmw add ptr @instructions_run, i64 {length} monotonic")
            length = 0
        lines.append(line)
    return "\n".join([*lines, "@instructions_run = global i64 0", ""])
