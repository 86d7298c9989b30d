"""What CMake and Meson found out about their compilers, and left in the build folder."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from frontends.alarms.text import read_text
from frontends.errors import InputError

_FAMILIES = {"GNU": "gcc", "gcc": "gcc", "Clang": "clang", "clang": "clang", "MSVC": "msvc", "msvc": "msvc"}
_CMAKE_SETTING = re.compile(r'^set\(CMAKE_C(?:XX)?_COMPILER(|_ID|_VERSION) "(.*)"\)', re.MULTILINE)
_CMAKE_SYSTEM = re.compile(r'^set\(CMAKE_SYSTEM_(NAME|PROCESSOR) "(.*)"\)', re.MULTILINE)
_DAMAGED = (InputError, OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)


def recorded_versions(folder: Path) -> dict[str, str]:
    """For each compiler as a command names it, a text like `gcc-12.2.0`."""
    found: dict[str, set[str]] = {}
    with suppress(*_DAMAGED):
        for compiler, family, version in (*_of_cmake(folder), *_of_meson(folder)):
            if family in _FAMILIES and re.fullmatch(r"[\d.]+", version):
                found.setdefault(compiler, set()).add(f"{_FAMILIES[family]}-{version}")
    # Each release of CMake leaves a record of its own.
    return {compiler: versions.pop() for compiler, versions in found.items() if len(versions) == 1}


def recorded_target(folder: Path) -> str:
    """A triple, if the build is for Linux."""
    with suppress(*_DAMAGED):
        for path in filter(Path.is_file, folder.glob("CMakeFiles/*/CMakeSystem.cmake")):
            system = dict(_CMAKE_SYSTEM.findall(read_text(path)))
            return _linux_triple(system["NAME"], system["PROCESSOR"])
        if (path := folder / "meson-info/intro-machines.json").is_file():
            host = json.loads(read_text(path))["host"]
            return _linux_triple(host["system"], host["cpu"])
    return ""


def _linux_triple(system: str, processor: str) -> str:
    abi = "gnueabihf" if re.match(r"arm(?!64)", processor) else "gnu"
    return f"{processor}-linux-{abi}" if system.lower() == "linux" else ""


def _of_cmake(folder: Path) -> Iterator[tuple[str, str, str]]:
    for path in filter(Path.is_file, folder.glob("CMakeFiles/*/CMakeC*Compiler.cmake")):
        settings = dict(_CMAKE_SETTING.findall(read_text(path)))
        yield settings.get("", ""), settings.get("_ID", ""), settings.get("_VERSION", "")


def _of_meson(folder: Path) -> Iterator[tuple[str, str, str]]:
    path = folder / "meson-info/intro-compilers.json"
    for compiler in json.loads(read_text(path))["host"].values() if path.is_file() else ():
        yield compiler["exelist"][-1], compiler["id"], compiler["version"]
