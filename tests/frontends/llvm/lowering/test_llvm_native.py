"""Lowered programs must compute what their native builds do."""

import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from interpreter import Run, signed
from wellformed import assert_well_formed

from frontends.llvm import Build, load_program
from frontends.program import Kind

PROGRAMS = sorted((Path(__file__).parent / "programs").glob("*.c*"))
PORTABLE = [path for path in PROGRAMS if "x86_64" not in path.name]
TARGETS = ["i386-linux-gnu", "aarch64-linux-gnu", "arm-linux-gnueabihf", "thumbv7em-none-eabi", "riscv32-unknown-elf"]
SHOW = '#include <stdio.h>\n#ifdef __cplusplus\nextern "C"\n#endif\nvoid show(long long n) { printf("%lld\\n", n); }\n'


@functools.cache
def native_results(path):
    compiler = ["g++", "-std=gnu++17"] if path.suffix == ".cpp" else ["gcc", "-std=gnu17", "-fpermissive"]
    if not shutil.which(compiler[0]):
        pytest.skip(f"{compiler[0]} is not installed")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "show.c").write_text(SHOW)
        options = ["-w", "-fwrapv", "-ffp-contract=off", "-o", "native"]
        subprocess.run([*compiler, *options, path, "show.c", "-lm"], cwd=folder, check=True, capture_output=True)
        output = subprocess.run([Path(folder, "native")], capture_output=True, check=True).stdout
    return [int(line) for line in output.split()]


def assert_agrees(path, files, folder, **options):
    (folder / "show.c").write_text("void show(long long value) {}")
    program = load_program(Build((*files, folder / "show.c"), **options))
    assert not program.skipped
    assert_well_formed(program)
    run = Run(program)
    assert run.end in ("return", "stop"), run.failed[-1:]
    assert [signed(value, 64) for value in run.shown] == native_results(path)
    assert {check.kind for check in run.failed} <= {Kind.SIGNED_OVERFLOW, Kind.SHIFT}, run.failed
    assert not run.clobbers


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.name)
def test_results_agree_with_gcc(path, tmp_path):
    assert_agrees(path, [path], tmp_path)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("name", ["records.c", "variadic.c", "control.c"])
def test_other_targets_agree(name, target, tmp_path):
    path = PROGRAMS[0].with_name(name)
    assert_agrees(path, [path], tmp_path, target=target)


@pytest.mark.parametrize(("suffix", "options"), [(".ll", ["-S", "-O0"]), (".bc", ["-c", "-O1", "-g"])])
@pytest.mark.parametrize("path", PORTABLE, ids=lambda path: path.name)
def test_ir_files_agree(path, suffix, options, tmp_path):
    from frontends.llvm import toolchain

    output = tmp_path / f"program{suffix}"
    lenient = ["-Wno-everything", "-fwrapv", "-ffp-contract=off", "-fno-slp-vectorize", "-fno-vectorize"]
    headers = toolchain.target_flags(None, path.suffix == ".cpp")
    command = [toolchain.executable(), "clang", "-emit-llvm", *options, *lenient, *headers, path, "-o", output]
    subprocess.run(command, check=True)
    assert_agrees(path, [output], tmp_path, kinds=frozenset())
