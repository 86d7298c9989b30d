"""Random programs full of side effects, against Clang's own machine code, which evaluates in the same order."""

import os
import platform
import random
import shutil
import subprocess

import pytest
from interpreter import Run, signed
from lowered import load

from frontends.llvm import toolchain

TYPES = ["int", "unsigned", "signed char", "unsigned short", "long long", "unsigned long long", "_Bool"]
NUMBERS = ["0", "1", "2", "-1", "7", "255", "-128", "65536", "2147483647", "3000000000u", "-5000000000ll"]


class Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.functions = self.labels = 0

    def pick(self, *choices):
        return self.random.choice(choices)

    def place(self, depth):
        if depth > 0 and self.random.random() < 0.15:
            return f"{self.pick('cells', 'own')}[({self.expression(depth - 1)}) & 3]"
        return self.pick("a", "b", "c", "a", "b", "g", "h", "(*p)", "taken", "bits.x", "bits.y")

    def expression(self, depth):
        if depth <= 0:
            return self.pick(self.place(0), self.place(0), self.pick(*NUMBERS))
        x, y, z = (self.expression(depth - self.pick(1, 1, 2)) for _ in range(3))
        return self.pick(
            f"({x} {self.pick(*'+-*&|^<>', '==', '!=', '<=', '>=')} {y})",
            f"({x} {self.pick(*'+-*&|^<>', '==', '!=', '<=', '>=')} {y})",
            f"({x} {self.pick('&&', '||', ',')} {y})",
            f"({x} {self.pick('/', '%')} (({y} & 15) + 1))",
            f"({x} {self.pick('<<', '>>')} ({y} & 31))",
            f"({x} ? {y} : {z})",
            f"({self.pick('!', '~', '-', f'({self.pick(*TYPES)})')} {x})",
            f"({self.place(depth)} {self.pick('=', '=', '+=', '*=', '^=')} {x})",
            f"({self.place(depth)}{self.pick('++', '--')})",
            f"f{self.random.randrange(self.functions)}({x}, {y})" if self.functions else x,
        )

    def statement(self, depth, exits):
        x = self.expression(3)
        if depth <= 0:
            return self.pick(f"show({x});", f"{self.place(1)} = {x};", f"if ({x} & 1) {self.pick(*exits)};")
        self.labels += 1
        n = self.labels
        inner = (*exits, "break", "continue", f"goto after{n}")
        return self.pick(
            lambda: f"if ({x}) {self.block(depth, exits)} else {self.block(depth, exits)}",
            lambda: f"for (int i = 0; i < 3 && ({x}); i++) {self.block(depth, inner)} after{n}:;",
            lambda: (
                f"switch ({x} & 7) {{ case 1: case 2: {self.block(depth, exits)} case 5: {self.block(depth, exits)}"
                f" break; default: {self.block(depth, exits)} }}"
            ),
            lambda: (
                f"{{ int own[4] = {{a}}; {self.pick(*TYPES)} c = b; {self.block(depth, exits)} show(own[0] + c); }}"
            ),
            lambda: f"show({x});",
        )()

    def block(self, depth, exits):
        return "{ " + "\n".join(self.statement(depth - 1, exits) for _ in range(self.pick(1, 2, 3))) + " }"

    def program(self):
        lines = [f"void show(long long); static {self.pick(*TYPES)} g = 1, cells[4]; {self.pick(*TYPES)} h = 2;"]
        lines.append("static int taken, *p = &taken; static struct { int x : 5; unsigned y : 11; } bits;")
        for index in range(3):
            result, a, b, c = (self.pick(*TYPES) for _ in range(4))
            body = self.block(1 + index, ("return c",))
            lines.append(f"{result} f{index}({a} a, {b} b) {{ {c} c = 3, own[4] = {{0}}; {body} return a + b; }}")
            self.functions += 1
        lines.append("int main(void) { for (int i = -1; i < 3; i++) show(f2(i, i * 99)), show(g ^ h ^ taken); }")
        return "\n".join(lines)


@pytest.mark.skipif(not shutil.which("gcc") or platform.machine() != "x86_64", reason="needs gcc on x86-64, to link")
@pytest.mark.parametrize("seed", range(int(os.environ.get("LOWERING_SEEDS", "15"))))
def test_a_random_program_agrees_with_its_native_build(seed, tmp_path):
    program = load(tmp_path, {"main.c": Writer(seed).program(), "show.c": "void show(long long n) {}"})
    (tmp_path / "show.c").write_text('#include <stdio.h>\nvoid show(long long n) { printf("%lld\\n", n); }')
    compile_ = [toolchain.executable(), "clang", "-c", "-w", "-fwrapv", "-fPIC", "-target", toolchain.DEFAULT_TARGET]
    subprocess.run([*compile_, "main.c"], cwd=tmp_path, check=True)
    subprocess.run(["gcc", "main.o", "show.c", "-o", "native"], cwd=tmp_path, check=True)
    expected = subprocess.run([tmp_path / "native"], capture_output=True, check=True).stdout.split()
    assert [signed(value, 64) for value in Run(program).shown] == list(map(int, expected))
