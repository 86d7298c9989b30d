"""Loads programs that a test writes."""

import textwrap

from wellformed import assert_well_formed

from frontends.llvm import Build, load_program

PRELUDE = (
    "int __VERIFIER_nondet_int(void); void show(long long value) {}\n#define INPUT __VERIFIER_nondet_int()\n#line 1\n"
)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text).removeprefix("\n") + "\n", encoding="utf-8")
    return tuple(folder / name for name in files if not name.endswith(".h"))


def load(folder, files, **options):
    """`files` is by name, or is the text of a main.c that may use `INPUT` and `show`."""
    if isinstance(files, str):
        files = {"main.c": PRELUDE + textwrap.dedent(files).removeprefix("\n")}
    return checked(Build(write(folder, files), **options))


def checked(build):
    program = load_program(build)
    assert_well_formed(program)
    return program


def failures(run):
    return [f"{check.kind} {check.facet}".strip() for check in run.failed]
