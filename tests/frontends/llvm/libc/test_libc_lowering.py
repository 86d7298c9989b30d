"""The linker finds every model, and each lowers with nothing missing."""

import re
import subprocess
from pathlib import Path

import pytest

from frontends.llvm import Build, load_program, toolchain
from frontends.program import Clobber, Input

MODELS = sorted((Path(toolchain.__file__).parent / "libc").glob("*.c"))


@pytest.fixture(scope="module")
def names():
    command = [toolchain.executable(), "clang", "-S", "-emit-llvm", "-w", "-o", "-", "-xc", "-"]
    command += toolchain.target_flags(None, False)
    text = "".join(
        subprocess.run([*command, f"-I{path.parent}"], input=path.read_bytes(), capture_output=True).stdout.decode()
        for path in MODELS
    )
    return re.findall(r"^define (?!internal).*? @(\w+)\(", text, re.MULTILINE)


@pytest.mark.parametrize("target", ["x86_64-linux-gnu", "arm-none-eabi"])
def test_every_model_is_found_and_whole(target, names, tmp_path):
    assert len(names) == len(set(names)) > 300
    source = tmp_path / "all.c"
    declarations = "".join(f"void {name}();\n" for name in names)
    source.write_text(f"{declarations}void *all[] = {{{', '.join(names)}}};\nint main(void) {{ return 0; }}\n")

    program = load_program(Build((source,), ("-fno-builtin",), target=target))

    assert set(names) <= program.functions.keys()
    missing = {
        (function.name, instruction.source.name)
        for function in program.functions.values()
        for block in function.blocks
        for instruction in block.instructions
        if isinstance(instruction, Input | Clobber) and "has no model" in instruction.source.name
    }
    assert not missing
