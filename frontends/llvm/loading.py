"""From files to a program: compile, read, link, lower."""

from __future__ import annotations

import gc
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from frontends.errors import InputError
from frontends.llvm import clang, toolchain
from frontends.llvm.build import Build
from frontends.llvm.ir.module import Module
from frontends.llvm.linker import Linker
from frontends.llvm.lower.whole import lower_program
from frontends.program import Program


def load(build: Build) -> Program:
    paths = list({os.path.realpath(path): path for path in build.files}.values())
    if not paths:
        raise InputError("no program files were given")
    # Loading makes millions of objects and no garbage, so collecting would only double its time.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            compiled = list(pool.map(lambda path: _translate(path, build), paths))
        modules = [Module(result.text, str(path)) for path, result in zip(paths, compiled, strict=True)]
        program = lower_program(Linker(modules, build), build)
    finally:
        if was_collecting:
            gc.enable()
    checked = {(check.kind, check.location) for check in program.checks}
    faults = dict.fromkeys(fault for result in compiled for fault in result.constant_faults)
    program.folded = [fault for fault in faults if fault not in checked]
    return program


def _translate(path: Path, build: Build) -> clang.Compiled:
    if clang.is_source(path):
        return clang.compile_source(path, build)
    if path.suffix not in (".ll", ".bc"):
        raise InputError(f"{path}: not a C, C++ or LLVM file")
    return clang.Compiled(_read_ir(path, build), [])


def _read_ir(path: Path, build: Build) -> str:
    """LLVM upgrades and verifies the module, and prints it in the one form that our reader knows."""
    from llvmlite import binding

    try:
        data = path.read_bytes()
        context = binding.create_context()
        if path.suffix == ".bc":
            module = binding.parse_bitcode(data, context)
        else:
            module = binding.parse_assembly(data.decode("utf-8-sig", errors="replace"), context)
        module.verify()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (RuntimeError, ValueError) as error:
        cause = " ".join(str(error).splitlines()[:2]).replace("<string>:", "line ")
        raise InputError(f"{path}: invalid LLVM IR: {cause}") from None
    module.triple = module.triple or build.target or toolchain.DEFAULT_TARGET
    return str(module)
