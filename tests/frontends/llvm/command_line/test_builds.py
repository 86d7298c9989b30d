"""Each flag and compiler is honoured, or is harmless, or makes a gap that names it."""

import json

import pytest
from interpreter import Run
from lowered import PRELUDE, checked, write

from frontends.alarms.database import read_database
from frontends.llvm import Build, Unit
from frontends.llvm.compiling.sources import describe, unit_record


def unit_of(folder, command, *others):
    (folder / "a.c").touch()
    entries = [{"directory": ".", "file": "a.c", "command": command}, *others]
    (folder / "compile_commands.json").write_text(json.dumps(entries))
    return Unit(*read_database(folder / "compile_commands.json")[0])


def source_of(folder, command):
    return describe(unit_of(folder, command), Build(()))


def load(folder, command, text, files=None, **options):
    write(folder, {"a.c": text, **(files or {})})
    return checked(Build((), units=(unit_of(folder, command),), **options))


def shown(folder, command, expressions, head="", files=None):
    program = load(folder, command, f"{PRELUDE}\n{head}\nint main(void) {{ {expressions}; }}", files)
    return Run(program).shown, program.gaps


def touched(program):
    return {name for gap in program.gaps for name in gap.functions}


@pytest.mark.parametrize(
    "command",
    [
        "/usr/bin/cc -O3 -DNDEBUG -std=gnu99 -fPIC -fvisibility=hidden -Werror=vla -MD -MT a.o -MF a.o.d -c a.c",
        "cc -Ia.p -fdiagnostics-color=always -D_FILE_OFFSET_BITS=64 -Winvalid-pch -O0 -g -pthread -MD -MQ a.o -c a.c",
        "/bin/bash ../libtool --tag=CC --mode=compile gcc -g -O2 -MP -c -o a.lo a.c",
        "CCACHE_DIR=x ccache gcc-12 -Wdate-time -D_FORTIFY_SOURCE=2 -ffile-prefix-map=/a=. -fstack-protector-strong"
        " -fcf-protection -fstack-clash-protection -flto=auto -ffat-lto-objects -Wp,-MD,a.d -pipe -Wl,-z,relro -lm",
        "cd . && clang-15 -fno-strict-aliasing -fno-omit-frame-pointer -fsanitize=address --coverage a.c && rm -f a.d",
        "cl.exe /nologo /W4 /O2 /Ob2 /MD /Zi /FoCMakeFiles/a.obj /FS -c /src/a.c",
    ],
)
def test_ordinary_commands_leave_nothing_out(tmp_path, command):
    assert not [each for each in source_of(tmp_path, command).unhonoured if each.name != "__MINGW32__"]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("gcc -fplugin=x.so", "-fplugin=x.so"),
        ("clang -Xclang -load -Xclang x.so", "-load"),
        ("clang -mllvm -x86-asm-syntax=intel", "-mllvm=-x86-asm-syntax=intel"),
        ("clang --config=x.cfg", "--config=x.cfg"),
        ("gcc -B.", "-B."),
        ("gcc -I @more", "-I-fplugin=x.so"),
        ("gcc -specs=board.specs", "-specs=board.specs"),
        ("gcc -Wl,--wrap=malloc", "-Wl,--wrap=malloc"),
        ("gcc -fexec-charset=IBM1047", "-fexec-charset=IBM1047"),
        ("gcc -fsingle-precision-constant", "-fsingle-precision-constant"),
        ("gcc @gone.rsp", "@gone.rsp"),
        ("gcc $CFLAGS", "$CFLAGS"),
        ("gcc --sysroot=/no/such/sdk", "--sysroot=/no/such/sdk"),
        ("clang -include-pch gone.pch", "-include-pch=gone.pch"),
        ("avr-gcc -mint8", "-mint8"),
        ("CCC_OVERRIDE_OPTIONS=+-DX clang", "CCC_OVERRIDE_OPTIONS"),
        ("my-launcher gcc", "my-launcher"),
        ("cl /Za", "/Za"),
        *((f"{name} -c", name) for name in ("sdcc", "xc8-cc", "xc16-gcc", "xc32-gcc", "nios2-elf-gcc", "acme")),
    ],
)
def test_anything_else_is_named_and_not_passed_on(tmp_path, command, name):
    (tmp_path / "more").write_text("-fplugin=x.so")
    source = source_of(tmp_path, command)
    assert not any(flag in command or "plugin" in flag for flag in source.flags)
    assert name in [each.name for each in source.unhonoured]


@pytest.mark.parametrize(
    ("command", "target", "flags"),
    [
        ("/opt/bin/arm-none-eabi-gcc-10.3.1.exe", "arm-none-eabi", ("-fshort-enums",)),
        ("arm-zephyr-eabi-gcc -fno-short-enums", "arm-zephyr-eabi", ("-fshort-enums", "-fno-short-enums")),
        ("arm-linux-gnueabihf-gcc.br_real", "arm-linux-gnueabihf", ()),
        ("clang --target=thumbv7m-none-eabi", "thumbv7m-none-eabi", ()),
        ("sccache i686-w64-mingw32-gcc-12-win32", "i686-w64-mingw32", ()),
        ("armv7a-linux-androideabi21-clang", "armv7a-linux-androideabi21", ()),
        ("riscv-none-elf-gcc", "riscv32-none-elf", ()),
        ("msp430-elf-gcc", "msp430-elf", ("-funsigned-char",)),
        ("zig cc -target aarch64-linux-gnu.2.28", "aarch64-linux-gnu", ()),
        ("armclang --target=arm-arm-none-eabi", "arm-arm-none-eabi", ()),
        ("emcc", "wasm32-wasi", ("-D__EMSCRIPTEN__=1", "-D__unix__=1")),
        ("VC/bin/Hostx64/x86/cl.exe", "i686-windows-gnu", ("-mlong-double-64",)),
        ("cl /I inc /DA#1 /J", "x86_64-windows-gnu", ("-mlong-double-64", "-I", "inc", "-D", "A=1", "-funsigned-char")),
        ("gcc @more.rsp -DB", None, ("-D", "A", "-I", "a b", "-D", "B")),
        ("gcc -iprefix /p/ -iwithprefixbefore a --include-directory=b", None, ("-I", "/p/a", "-I", "b")),
    ],
)
def test_a_name_gives_the_target_and_its_defaults_and_a_record_keeps_them(tmp_path, command, target, flags):
    (tmp_path / "more.rsp").write_text('-DA\n-I "a b"\n')
    unit = unit_of(tmp_path, command)
    source = describe(unit, Build(()))
    assert (source.target, source.flags) == (target, flags)
    assert describe(Unit(unit.file, tuple(unit_record(unit)["flags"]), unit.directory), Build(())) == source


@pytest.mark.parametrize(
    "command",
    [
        "clang -Xclang -include-pch -Xclang inc/n.h.pch -Xclang -include -Xclang inc/n.h",
        "clang -include-pch inc/n.h.pch",
        "gcc -Winvalid-pch -include inc/n.h",
        "gcc -Wp,-include,inc/n.h",
        "gcc -Xpreprocessor -imacros -Xpreprocessor inc/n.h",
        "CPATH=other:inc gcc --include=n.h",
        "gcc --sysroot . -I=/inc --include n.h",
    ],
)
def test_forced_headers(tmp_path, command):
    (tmp_path / "other").mkdir()
    files = {"inc/n.h": "#define N 6", "inc/n.h.pch": "stale", "inc/n.h.gch": "stale", "usr/include/x.h": ""}
    assert shown(tmp_path, command, "show(N)", files=files) == ([6], [])


def test_meson_names_only_the_precompiled_header(tmp_path):
    header = {"directory": ".", "file": "pch/n.h", "command": "cc -x c-header -o a.p/n.h.gch -c pch/n.h"}
    unit = unit_of(tmp_path, "cc -Ia.p -fpch-preprocess -include n.h -c a.c", header)
    assert describe(unit, Build(())).flags[-2:] == ("-include", str(tmp_path / "pch/n.h"))


def test_the_users_code_sees_the_builds_macros_and_libc_calls_reach_the_models(tmp_path):
    head = "".join(f"#include <{name}.h>\n" for name in ("ctype", "error", "math", "stdio", "string", "tgmath"))
    body = 'char b[8]; strcpy(b, "ab"); show(strlen(b)), show(toupper(97)), show(__OPTIMIZE__), show(__GNUC__)'
    body += ", show(__pic__), show(_OPENMP > 0), show(__SANITIZE_ADDRESS__), show(__GNUC_PREREQ(12, 0))"
    command = "gcc-12.2 -O2 -D_FORTIFY_SOURCE=2 -D_GNU_SOURCE -fpic -fopenmp -fsanitize=address"
    assert shown(tmp_path, command, body, head) == ([2, 65, 1, 12, 1, 1, 1, 1], [])


def test_xtensa_has_libc_headers(tmp_path):
    program = load(tmp_path, "xtensa-esp32-elf-gcc -mlongcalls", "#include <stdlib.h>\nint f(void) { return 0; }")
    assert (program.pointer_width, program.gaps) == (32, [])


MIXED = """struct s { int a : 2; unsigned b : 2; };
int plain(struct s *s) { return s->b; }
int bits(struct s *s) { return s->a; }
int floats(double x) { return x + 1 > x; }
int threads(int n) {
#pragma omp parallel
  n++;
  return n;
}
int vectors(void) {
  return __BIGGEST_ALIGNMENT__;
}
"""
ALL = {"plain", "bits", "floats", "threads", "vectors"}


@pytest.mark.parametrize(
    ("flag", "functions"),
    [
        ("-funsigned-bitfields", {"bits"}),
        ("-ffast-math", {"floats"}),
        ("-fopenmp", {"threads"}),
        ("-march=native", {"vectors"}),
        ("-march=no-such-cpu", ALL),
    ],
)
def test_a_gap_is_as_narrow_as_is_certain_and_can_be_accepted(tmp_path, flag, functions):
    program = load(tmp_path, f"gcc {flag}", MIXED)
    assert touched(program) == functions
    assert f"--accept={flag}" in program.gaps[0].reason
    assert not load(tmp_path, f"gcc {flag}", MIXED, accepted=frozenset([flag])).gaps


def test_a_files_data_takes_its_gap_to_the_functions_that_use_it(tmp_path):
    write(tmp_path, {"a.c": "int n = 1;", "b.c": "extern int n; int f(void) { return n; } int g(void) { return 0; }"})
    assert touched(checked(Build((tmp_path / "b.c",), units=(unit_of(tmp_path, "gcc -fnew"),)))) == {"f"}


def choosing(condition):
    head = "#define AT_LEAST(a) (__GNUC__ * 100 >= (a))\n#ifndef __has_builtin\n#define __has_builtin(x) 0\n#endif\n"
    return f"{head}#if {condition}\n#define N 1\n#else\n#define N 0\n#endif\n"


@pytest.mark.parametrize(
    ("command", "condition", "value"),
    [
        ("gcc", "__GNUC__ >= 5 && !defined __clang__", 1),
        ("/other/cc", "defined(__clang__) || AT_LEAST(402)", 1),
        ("gcc-9", "AT_LEAST(1000) || __has_builtin(__builtin_expect) || defined(__has_feature)", 0),
        ("gcc-15", "__STDC_VERSION__ > 201710L", 1),
        ("clang-12", "__clang_major__ == 12", 1),
        ("cl", "defined _MSC_VER && !defined __GNUC__", 1),
        ("iccarm", "defined __ICCARM__ && !defined __GNUC__", 1),
    ],
)
def test_a_test_of_the_compiler_reads_as_for_the_real_one(tmp_path, command, condition, value):
    assert shown(tmp_path, command, "show(N)", "#include <stdio.h>\n" + choosing(condition)) == ([value], [])


@pytest.mark.parametrize(
    ("command", "condition", "macro"),
    [
        ("/other/cc", "defined __clang__", "__clang__"),
        ("gcc", "AT_LEAST(900) && !AT_LEAST(1000)", "__GNUC__"),
        ("gcc-12", "__has_builtin(__builtin_rotateleft32)", "__has_builtin"),
        ("clang -fsanitize=address", "__has_feature(address_sanitizer)", "__has_feature"),
        ("g++", "defined __clang__", "__clang__"),
    ],
)
def test_where_it_may_read_otherwise_only_the_functions_that_differ_have_a_gap(tmp_path, command, condition, macro):
    text = 'const char *same(void) asm("same"); int f(void) asm("f");\n'
    text += 'int f(void) { return N; } const char *same(void) { return "text"; }'
    arguments = tmp_path, f"{command} -include n.h", text, {"n.h": choosing(condition)}
    program = load(*arguments)
    assert touched(program) == {"f"}
    assert f"--accept={macro}" in program.gaps[0].reason
    assert not load(*arguments, accepted=frozenset([macro])).gaps


def test_a_version_that_a_statement_uses(tmp_path):
    text = "int f(void) {\n  return __GNUC__ == 9;\n}\nint g(void) { return 0; }"
    assert touched(load(tmp_path, "gcc", text)) == {"f"}


def test_code_that_only_gcc_can_compile_is_a_gap_and_a_compiler_that_is_turned_away_is_none(tmp_path):
    text = "int f(void) {\n#ifndef __clang__\n  int nested(void) { return 1; }\n#endif\n  return 0; }"
    assert touched(load(tmp_path, "gcc-12", text)) == {"f"}
    assert not load(tmp_path, "gcc", "#if __GNUC__ < 8\n#error too old\n#endif\nint f(void) { return 0; }").gaps


def test_cmake_has_recorded_the_version(tmp_path):
    record = 'set(CMAKE_C_COMPILER "/x/cc")\nset(CMAKE_C_COMPILER_ID "GNU")\nset(CMAKE_C_COMPILER_VERSION "9.4.0")\n'
    write(tmp_path, {"CMakeFiles/3.25.1/CMakeCCompiler.cmake": record})
    assert source_of(tmp_path, "/x/cc -c a.c").identity[:2] == ("gcc", (9, 4, 0))
