"""A scratch copy of a project, built by its own commands through a compiler that adds instrumentation."""

import os
import shlex
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from oracles import projects
from oracles.processes import Finished, OracleError, run
from oracles.projects import Project

_COMPILER_NAMES = ("cc", "gcc", "clang")
_FLAGS = ("-O0", "-g", "-w", "-U_FORTIFY_SOURCE", "-fno-omit-frame-pointer")
_ALLOCATORS = ("malloc", "calloc", "realloc", "strdup", "strndup")


class Build:
    def __init__(self, project: Project, folder: Path, flags: Sequence[str]) -> None:
        self.project = project
        self.folder = folder
        self.root = projects.copy(project.folder, folder / "project")
        shims = _write_shims(folder / "bin", flags, project)
        self._environment = {
            "PATH": f"{shims}{os.pathsep}{os.environ['PATH']}",
            "CC": str(shims / "cc"),
            "CCACHE_DISABLE": "1",
            # A generator that the build runs may leak.
            "ASAN_OPTIONS": "detect_leaks=0",
        }
        self._forget_earlier_builds()
        self.compile().require("The build of the unchanged project")

    def compile(self) -> Finished:
        return run(self.project.build, self.root, self.project.build_limits, self._environment)

    def test(self, environment: Mapping[str, str]) -> Finished:
        return run(self.project.test, self.root, self.project.test_limits, {**self._environment, **environment})

    def _forget_earlier_builds(self) -> None:
        for source in self.root.rglob("*.c"):
            if not source.is_symlink():
                source.touch()
        # CMake remembers its compiler by the whole path.
        for cache in list(self.root.rglob("CMakeCache.txt")):
            cache.unlink(missing_ok=True)
            shutil.rmtree(cache.parent / "CMakeFiles", ignore_errors=True)


def _write_shims(folder: Path, flags: Sequence[str], project: Project) -> Path:
    compiler = shutil.which("gcc")
    if not compiler:
        raise OracleError("gcc is not on the PATH")
    folder.mkdir(exist_ok=True)
    runtime = folder / "runtime.o"
    command = [compiler, *_FLAGS, "-fPIC", "-c", str(Path(__file__).with_name("runtime.c")), "-o", str(runtime)]
    run(command, folder, project.build_limits).require("Compiling the oracles' runtime")
    added = shlex.join([*_FLAGS, *flags, "-Xlinker", str(runtime), *(f"-Wl,--wrap={name}" for name in _ALLOCATORS)])
    call = f'exec {shlex.quote(compiler)} "$@"'
    for name in _COMPILER_NAMES:
        # Linker options would turn a question such as `cc -v` into a link.
        script = f'#!/bin/sh\ncase "$#$1" in 0|1-*) {call};; esac\n{call} {added}\n'
        projects.write(folder / name, script)
        (folder / name).chmod(0o755)
    return folder
