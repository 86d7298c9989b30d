"""Projects as people have them: many files, flags of their own, several programs, and files that do not compile."""

import time
from pathlib import Path

import pytest
from interpreter import Run
from lowered import PRELUDE, checked, failures, load, write

from frontends.errors import InputError
from frontends.llvm import Build, Unit, analyze

SHOW = "void show(long long);\n"
SHOWN = {"show.c": "void show(long long value) {}"}


def test_each_unit_has_its_own_flags_and_directory(tmp_path):
    files = {
        "a/main.c": PRELUDE + '#include "n.h"\nint other(void); int main(void) { show(N + K), show(other()); }',
        "a/include/n.h": "#define N 10",
        "b/other.c": '#include "n.h"\nint other(void) { return (char)200 + N + K; }',
        "b/include/n.h": "#define N 20",
    }
    write(tmp_path, files)
    gcc_only = ("-fconserve-stack", "-march=no-such-cpu", "-std=gnu99z", "-mfpu=neon", "-Werror", "-O2", "-o", "x.o")
    units = (
        Unit(Path("main.c"), ("-Iinclude", "-Wp,-DK=1", *gcc_only), tmp_path / "a"),
        Unit(Path("../other.c"), ("-I", "../include", "-DK=2", "-funsigned-char"), tmp_path / "b/build"),
    )
    (tmp_path / "b/build").mkdir()
    program = checked(Build((tmp_path / "a/main.c",), units=units))
    assert (Run(program).shown, program.skipped) == ([11, 222], {})
    assert program.files == [str(tmp_path / "a/main.c"), str(tmp_path / "b/other.c")]


def test_each_main_runs_with_its_own_definitions(tmp_path):
    shared = "int hook(void); extern int level; int shared(void) { return hook() * 100 + level; }"
    main = SHOW + "int shared(void); int hook(void) { return %d; } int level%s; int main(void) { show(shared()); }"
    program = load(tmp_path, {"shared.c": shared, "one.c": main % (1, ""), "two.c": main % (2, " = 5"), **SHOWN})
    runs = [Run(program, [index]) for index in (0, 1)]
    assert [(run.shown, run.approximated) for run in runs] == [([100], []), ([205], [])]


def test_rival_definitions_are_both_tried_and_stay_consistent(tmp_path):
    rival = "static int n; void put(int x) { n = x + %d; } int get(void) { return n; }"
    main = SHOW + "void put(int); int get(void); int main(void) { put(10); show(get()); }"
    program = load(tmp_path, {"main.c": main, "one.c": rival % 1, "two.c": rival % 2, **SHOWN})
    assert [Run(program, guesses=[index]).shown for index in (0, 1)] == [[11], [12]]


def test_files_link_as_a_linker_would(tmp_path):
    files = {
        "main.c": SHOW
        + "static int f(void) { return 1; } int g(void), c; __attribute__((weak)) int w(void) { return 0; }"
        "int main(void) { show(f()), show(g()), show(w()), show(c); }",
        "other.c": "static int f(void) { return 2; } int c; int g(void) { c = 4; return f(); }"
        "int w(void) { return 3; }",
    }
    assert Run(load(tmp_path, files | SHOWN)).shown == [1, 2, 3, 4]


def test_a_file_that_does_not_compile_is_unseen_code(tmp_path):
    files = {
        "main.c": "int broken(void), sensor(void); int called(int n) { return 1 / n; } int spared(void) { return 0; }"
        "int main(void) { return broken() + sensor(); }",
        "project.h": "int called(int), spared(void);\n#define CALL() called(0)",
        "broken.c": '#include <missing.h>\n#include "project.h"\nint broken(void) { return CALL(); }',
    }
    program = load(tmp_path, files)
    assert "'missing.h' file not found" in program.skipped[str(tmp_path / "broken.c")]
    run = Run(program)
    assert run.approximated == ["broken.c, which could not be compiled"]
    assert [pointer.symbol for pointer in run.clobbers[0].pointers] == ["called"]


def test_calls_are_approximated_if_main_does_not_compile(tmp_path):
    files = {"main.c": "int main(void) { return ratio(2) }", "ratio.c": "int ratio(int n) { return 1 / n; }"}
    run = Run(load(tmp_path, files))
    assert failures(run) == ["division_by_zero"]
    assert "what the caller passes to ratio as n" in run.approximated


def test_a_database_may_list_what_we_cannot_use(tmp_path):
    write(tmp_path, {"main.c": "int main(void) {}", "b.c": "int b;", "tool.c": "int c;", "start.S": "bl main"})
    units = [Unit(Path(name), ("--target=arm-none-eabi",), tmp_path) for name in ("main.c", "b.c", "start.S", "gone.c")]
    build = Build((), units=(*units, Unit(tmp_path / "tool.c")))
    program = checked(build)
    assert (program.pointer_width, {Path(path).name for path in program.skipped}) == (
        32,
        {"start.S", "gone.c", "tool.c"},
    )
    assert Run(program).approximated == ["start.S, which could not be compiled"]
    assert sum("invocations" not in log["runs"][0] for log in analyze(build)[0]) == 3


def test_a_file_that_gcc_has_preprocessed(tmp_path):
    text = """
        # 7 "/elsewhere/a b.c"
        extern _Float128 strtof128(const char *, char **); void free(void *);
        void *make(void) __attribute__((__malloc__, __malloc__(free, 1)));
        int main(void) { int linux = 0; return 1 / linux; }"""
    (check,) = Run(load(tmp_path, {"main.i": text})).failed
    assert check.location[:2] == ("/elsewhere/a b.c", 9)


def test_a_c99_inline_function_has_its_body(tmp_path):
    assert Run(load(tmp_path, "inline int f(int n) { return n + 1; } int main(void) { show(f(1)); }")).shown == [2]


def test_a_programs_own_memcpy_is_called(tmp_path):
    files = {
        "main.c": "#include <string.h>\nint main(void) { char a[4], b[4]; memcpy(a, b, 3); }",
        "own.c": SHOW + "void *memcpy(void *to, const void *from, unsigned long n) { show(n); return to; }",
    }
    assert Run(load(tmp_path, files | SHOWN)).shown == [3]


def test_a_fault_in_a_users_model_belongs_to_the_call(tmp_path):
    files = {
        "main.c": '#include <stdio.h>\nint main(void) {\n  char c;\n  scanf("%d", &c);\n}',
        "model.c": "#include <triage.h>\n#include <stdarg.h>\nint scanf(const char *format, ...) {"
        'va_list list; va_start(list, format); *va_arg(list, int *) = __triage_input_int("n"); return 1; }',
    }
    program = load(tmp_path, files)
    (check,) = Run(program).failed
    assert (check.kind, check.location.line, check.operation) == ("mem_access", 4, "scanf")
    assert {check.function for check in program.checks} == {"main"}


@pytest.mark.parametrize(
    ("target", "sizes"),
    [
        ("i686-linux-gnu", [4, 4, 4]),
        ("arm-none-eabi", [4, 4, 4]),
        ("aarch64-none-elf", [4, 8, 8]),
        ("x86_64-windows-gnu", [4, 4, 8]),
        ("arm64-apple-macos", [4, 8, 8]),
        ("msp430", [2, 4, 2]),
        ("avr", [2, 4, 2]),
    ],
)
def test_targets_have_their_own_sizes(tmp_path, target, sizes):
    source = """
        #include <stdint.h>
        static void (*const out[])(long long) = {show};
        int main(void) { int i = INPUT; out[i](sizeof(int)), show(sizeof(long)), show(sizeof(uintptr_t)); }"""
    assert Run(load(tmp_path, source, target=target)).shown == sizes


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"a.c": "int main(void) {}"}, {"target": "powerpc-linux-gnu"}, "big-endian"),
        ({"a.c": "int main(void) {}"}, {"target": "arm-none-eabi", "flags": ("-mbig-endian",)}, "big-endian"),
        ({"a.c": "int main(void) {}"}, {"target": "nonsense"}, "unknown target triple"),
        ({"a.c": "int main(void) {}"}, {"entries": ("start",)}, "the entry point start is not defined"),
        ({"a.c": "int main(void) { oops }"}, {}, r"a\.c does not compile:\n.*a\.c:1:18"),
        ({"a.c": "static int x;"}, {}, "no main and no exported function"),
        ({"a.ll": "define i32 @main() { ret i64 0 }"}, {}, r"a\.ll: invalid LLVM IR"),
        ({"a.bc": "BC"}, {}, r"a\.bc: invalid LLVM IR"),
        ({"a.rs": ""}, {}, "not a C, C\\+\\+ or LLVM file"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, files, options, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, files, **options)


def test_the_deadline_ends_a_compilation(tmp_path):
    doubling = "".join(f"#define M{n + 1} M{n} M{n}\n" for n in range(40))
    with pytest.raises(TimeoutError, match=r"main\.c was being compiled"):
        load(tmp_path, f"#define M0\n{doubling}M40", deadline=time.monotonic() + 0.5)
