"""Where the user's compiler may give the same text another meaning, just the functions concerned have a gap."""

import json

import pytest
from lowered import checked, write

from frontends.alarms.database import read_database
from frontends.llvm import Build, Unit
from frontends.llvm.compiling.sources import describe

CONSTRUCTS = """typedef enum { A, B } kind;
struct s { unsigned long long wide : 40, small : 4; kind k : 2; unsigned plain : 2; };
int _setjmp(void *); void work(void);
int sum(int *p, int y) { return p[1] > p[1] + y; }
int product(int x) { return x * 4 / 4 != x; }
int stored(int x, int y) { int s = x + y; return y > 0 && s < x; }
int scans(char *t, int i) { int start = i; while (t[i]) i++; return i > start && i + 1 > 1; }
int modular(unsigned x) { return x + 1 < x; }
int clobbered(void *j) { struct { int n; } v = {0}; if (_setjmp(j)) return v.n; v.n = 1; work(); return 0; }
int kept(void *j, int m) { volatile int n = 0; if (_setjmp(j)) return n + m; n = 1; work(); return 0; }
int constant(int n) { return __builtin_constant_p(n); }
int fused(double a) { return a * a - 1 > 0; }
int scaled(double a) { return a * 2 > 1; }
int wide(struct s *s) {
  return s->wide + 1 > 0; }
int small(struct s *s) {
  s->small++; return s->small + s->plain + 1ULL > 0 && s->wide && (s->wide & (unsigned long)s) == s[1].wide; }
int enumerated(struct s *s) {
  return s->k; }
"""
OVERFLOWS, OPTIMISED = {"sum", "product", "stored"}, {"clobbered", "constant"}


def unit_of(folder, command, files):
    entries = [{"directory": ".", "file": "a.c", "command": command}]
    write(folder, {"a.c": "", "compile_commands.json": json.dumps(entries), **files})
    return Unit(*read_database(folder / "compile_commands.json")[0])


def gaps_of(folder, command, text, **files):
    return checked(Build((), units=(unit_of(folder, command, {"a.c": text, **files}),))).gaps


@pytest.mark.parametrize(
    ("command", "functions"),
    [
        ("clang", set()),
        ("gcc -mfma", {"sum", "product", "wide"}),
        ("clang -O2", OVERFLOWS | OPTIMISED),
        ("gcc -O2 -fno-strict-overflow -march=haswell", OPTIMISED | {"wide", "fused"}),
        ("aarch64-linux-gnu-gcc -O2 -fwrapv -std=c11", OPTIMISED | {"wide"}),
        ("clang --target=aarch64-linux-gnu", {"fused"}),
        ("clang -mfma -ffp-contract=off", set()),
        ("cl", OVERFLOWS | OPTIMISED | {"enumerated"}),
    ],
)
def test_liberties(tmp_path, command, functions):
    assert {name for gap in gaps_of(tmp_path, command, CONSTRUCTS) for name in gap.functions} == functions


@pytest.mark.parametrize(
    ("command", "head", "names"),
    [
        ("gcc", '#pragma GCC optimize("O2,unroll-loops")\n#pragma other\n__attribute__((__noipa__))', []),
        ("gcc", '#pragma GCC optimize("O2", "short-enums")\n__attribute__((copy(0)))', ["copy", "short-enums"]),
        ("gcc", "#pragma scalar_storage_order big-endian", ["scalar_storage_order"]),
        ("clang", "#pragma scalar_storage_order big-endian", []),
        ("iccarm", "#pragma diag_suppress=Pa050\n#pragma bitfields=reversed", ["bitfields"]),
        ("gcc -Igone -Iinc", '#include "config.h"', ["-Igone"]),
        ("gcc -Iinc -Igone", '#include "config.h"\n#include <limits.h>', []),
        ("gcc -Igone", '#if __has_include("local.h")\n#endif', ["-Igone"]),
        ("gcc -isystem gone", "#include <limits.h>", ["-isystemgone"]),
    ],
)
def test_omissions(tmp_path, command, head, names):
    gaps = gaps_of(tmp_path, command, f"{head}\nint main(void) {{ return 0; }}", **{"inc/config.h": ""})
    assert [gap.reason.rpartition("--accept=")[2] for gap in gaps] == names


CMAKE = {"CMakeFiles/3.25/CMakeSystem.cmake": 'set(CMAKE_SYSTEM_NAME "Linux")\nset(CMAKE_SYSTEM_PROCESSOR "armv7l")'}
MESON = {"meson-info/intro-machines.json": '{"host": {"system": "linux", "cpu": "aarch64"}}'}


@pytest.mark.parametrize(
    ("command", "files", "target"),
    [
        ("C:/msys64/ucrt64/bin/cc.exe", {}, "x86_64-windows-gnu"),
        ("C:/msys64/mingw32/bin/gcc.exe", {}, "i686-windows-gnu"),
        ("C:/cygwin64/bin/gcc.exe", {}, None),
        ("/opt/gcc-arm-none-eabi-10.3/bin/gcc", {}, "arm-none-eabi"),
        ("/opt/x86_64-linux-gnu/bin/riscv32-unknown-elf-gcc", {}, "riscv32-unknown-elf"),
        ("/opt/aarch64-linux-gnu/bin/clang --target=i686-linux-gnu", {}, "i686-linux-gnu"),
        ("/home/arm/bin/gcc -I/usr/lib/x86_64-linux-gnu/glib-2.0/include", {}, None),
        ("cc -I/usr/lib/aarch64-linux-gnu/glib-2.0/include", {}, "aarch64-linux-gnu"),
        ("cc", CMAKE, "armv7l-linux-gnueabihf"),
        ("cc", MESON, "aarch64-linux-gnu"),
    ],
)
def test_the_target_of_a_compiler_with_a_plain_name(tmp_path, command, files, target):
    assert describe(unit_of(tmp_path, command, files), Build(())).target == target


def test_a_flag_for_another_processor_needs_a_target(tmp_path):
    unit = unit_of(tmp_path, "cc -mbranch-protection=standard", {})
    assert describe(unit, Build(())).unhonoured
    assert not describe(unit, Build((), target="aarch64-linux-gnu")).unhonoured
