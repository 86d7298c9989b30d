"""Turns a file's options into Clang's flags, and a list of what those do not follow."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from frontends.llvm import toolchain
from frontends.llvm.command_line import known_flags as known
from frontends.llvm.command_line import languages
from frontends.llvm.command_line.compilers import Compiler, compiler_named, program_name, target_defaults
from frontends.llvm.command_line.flags import Option
from frontends.llvm.command_line.implied_macros import implied_macros, sanitizers
from frontends.llvm.command_line.liberties import liberties
from frontends.llvm.command_line.unhonoured import Unhonoured, loose_floats, unsigned_bit_fields

_UNKNOWN_FLAG = "is a flag that is neither followed nor known to be harmless"
_LONGEST_NAME = 200  # It is quoted in a reason.
_PROCESSOR_MACROS = r"\b__(?:S?SSE|AVX|AES|BMI|FMA|F16C|POPCNT|LZCNT|PCLMUL|SHA|ADX|RDRND|ARM_|BIGGEST_ALIGNMENT)\w*"
_OPENMP_PRAGMA = r'#\s*pragma\s+omp\b|\b_+[pP]ragma\s*\(\s*"?\s*omp\b|\(\s*omp\s+\w'
# The names that every C library has, with a size or a value of its own.
_LIBC_CHOICES = (
    r"\b(?:BUFSIZ|FILENAME_MAX|PATH_MAX|NAME_MAX|RAND_MAX|MB_LEN_MAX|L_tmpnam|u?int_fast(?:8|16|32)_t"
    r"|U?INT_FAST(?:8|16|32)_M..|time_t|off_t|__GLIBC__|__NEWLIB__|__PICOLIBC__|__UCLIBC__|__BIONIC__)\b"
)


class Settings:
    def __init__(self, options: Sequence[Option], file: Path, directory: Path, target: str | None) -> None:
        """`target` overrides that of the options."""
        self._options, self._directory = options, directory
        self.compiler = self._compiler()
        self.target = target or self._target()
        self.language = self._language(file)
        self.unhonoured: list[Unhonoured] = list(self.compiler.unhonoured) if self.compiler else []
        self.honoured: list[Option] = []
        """Enough to make the same settings again."""
        self._sysroot = self._last("-isysroot") or self._last("--sysroot") or self._variable("SDKROOT")
        self.system_folders = self._system_folders()
        plain = [name for name, value in options if value is None]
        self.sanitizers = sanitizers(plain)
        self.liberties = liberties(plain, self.compiler, self.language)
        defaults = (
            [*self.compiler.defaults, *target_defaults(self.compiler, self.target or "", plain)]
            if self.compiler
            else []
        )
        self.flags = [*defaults, *implied_macros(plain, self.compiler)]
        for option in options:
            count = len(self.unhonoured)
            self.flags += self._flag(option.name) if option.value is None else self._valued(option.name, option.value)
            is_followed = all(each.code or each.words for each in self.unhonoured[count:])
            self.honoured += [option] if is_followed and not self._is_idle(option) else []
        self.flags += self._folders_from_environment()
        self._note_borrowed_libc()

    def _last(self, name: str) -> str | None:
        return next((value for option, value in reversed(self._options) if option == name), None)

    def _variable(self, name: str) -> str | None:
        assigned = (value.partition("=") for option, value in reversed(self._options) if option == "--env" and value)
        return next((value for variable, _, value in assigned if variable == name), None)

    def _is_idle(self, option: Option) -> bool:
        return option.name == "--env" and bool(known.HARMLESS_VARIABLES.fullmatch(str(option.value).partition("=")[0]))

    def _compiler(self) -> Compiler | None:
        versions = [value for name, value in self._options if name == "--compiler-version" and value]
        name = self._last("--compiler") or (versions[-1].rpartition("-")[0] if versions else None)
        if name is None:
            return None
        compiler = compiler_named(program_name(name))
        refined = (compiler.with_version(version) for version in reversed(versions))
        return next((each for each in refined if each != compiler), compiler)

    def _target(self) -> str | None:
        if named := self._last("-target"):
            # Zig adds glibc's version.
            return re.sub(r"(-gnu\w*)\.[\d.]+$", r"\1", named)
        if architecture := self._last("-arch"):
            return f"{architecture}-apple-macos"
        return self.compiler.target if self.compiler else None

    def _language(self, file: Path) -> str:
        usual = languages.BY_SUFFIX.get(file.suffix, "")
        if usual == "c" and self.compiler and re.search(r"\+\+|icpx|cxx|cc1plus", self.compiler.name):
            usual = "c++"
        return usual if usual == "ir" else languages.BY_OPTION.get(self._last("-x") or "", usual)

    def _system_folders(self) -> tuple[str, ...]:
        if not self._sysroot or (root := os.path.abspath(self._directory / self._sysroot)) == "/":
            return ()
        architecture = toolchain.family(self.target or toolchain.DEFAULT_TARGET)
        multiarch = (path for path in sorted(Path(root).glob("usr/include/*-linux-*")) if path.is_dir())
        folders = [Path(root, "usr/local/include")]
        folders += [path for path in multiarch if toolchain.family(path.name) == architecture]
        found = tuple(
            str(path) for path in (*folders, Path(root, "usr/include"), Path(root, "include")) if path.is_dir()
        )
        if not found:
            name = f"--sysroot={self._sysroot}"
            self.unhonoured.append(
                Unhonoured(name, "names a folder whose headers are not here", words=r"#\s*include\s*<")
            )
        return found

    def _flag(self, flag: str) -> list[str]:
        if re.fullmatch(r"-m(arch|cpu)=native", flag):
            self._note(flag, "stands for the processor of the machine that built it", words=_PROCESSOR_MACROS)
        # Clang refuses those of the other language, and one set of flags is to serve a mixed program.
        is_cxx = self.language.startswith("c++")
        if (flag.startswith("-std=") and ("++" in flag) != is_cxx) or (is_cxx and flag == "-fgnu89-inline"):
            return []
        if known.PASSED.fullmatch(flag) or known.PASSED_IF_CLANG_AGREES.fullmatch(flag):
            return [flag.lower() if flag.startswith("-mcpu=") else flag]
        if known.FAST_MATH.fullmatch(flag):
            self.unhonoured.append(loose_floats(flag))
        elif flag == "-funsigned-bitfields":
            self.unhonoured.append(unsigned_bit_fields(flag))
        elif re.fullmatch(r"-fopenmp(=\w+)?", flag):
            self._note(flag, "makes threads of `#pragma omp`, which are not followed", words=_OPENMP_PRAGMA)
        elif flag == "-nostdinc":
            self._note(flag, "hides headers that are still found here", words=r"\b__has_include\b")
        elif known.NOT_FOR_X86.fullmatch(flag):
            if not self.target:
                self._note(flag, "is for another processor than the default one (see --target)")
        elif not known.SETTING.fullmatch(flag):
            self._note(flag, _UNKNOWN_FLAG)
        return []

    def _valued(self, name: str, value: str) -> list[str]:
        # Clang reads an argument that starts with @ as a file of further arguments.
        is_safe = bool(value) and value[0] not in "@-" and "\0" not in value
        if name in known.FOLDER_OPTIONS and is_safe:
            return [name, re.sub(r"^(=|\$SYSROOT)", lambda _: self._sysroot or "", value) or "/"]
        if name in known.PREPROCESSOR_OPTIONS and is_safe:
            return [name, value]
        if name == "-include-pch" and is_safe:
            return self._precompiled(value)
        if name == "--env":
            variable = value.partition("=")[0]
            if variable not in (*known.FOLDER_VARIABLES, "SDKROOT") and not self._is_idle(Option(name, value)):
                self._note(variable, "is set for the compiler, and is not known to be harmless")
        elif name == "--wrapper":
            self._note(value, "runs the compiler, and may change its flags")
        elif name == "--foreign":
            self._note(value, _UNKNOWN_FLAG)
        elif name == "-x":
            if value not in (*languages.BY_OPTION, *languages.LEFT_TO_SUFFIX):
                self._note(f"-x{value}", "names a language that is not read")
        elif name not in ("--compiler", "--compiler-version", "--sysroot", "-isysroot", "-target", "-arch"):
            self._note(f"{name}{'=' * (name not in known.PREPROCESSOR_OPTIONS)}{value}", _UNKNOWN_FLAG)
        return []

    def _precompiled(self, path: str) -> list[str]:
        """The header that it was made from is read in its place."""
        header = re.sub(r"\.[gp]ch$", "", path)
        forced = (os.path.basename(value or "") for name, value in self._options if name == "-include")
        if os.path.basename(header) in forced:
            return []
        if header != path and os.path.isfile(self._directory / header):
            return ["-include", header]
        self._note(f"-include-pch={path}", "names a precompiled header whose source is not here")
        return []

    def _folders_from_environment(self) -> Iterator[str]:
        for variable, option in known.FOLDER_VARIABLES.items():
            value = self._variable(variable)
            if value and variable != ("C_INCLUDE_PATH" if self.language == "c++" else "CPLUS_INCLUDE_PATH"):
                for folder in value.split(":"):
                    if "$" in folder:
                        self._note(variable, "names a folder by another variable")
                    yield from (option, os.path.abspath(self._directory / folder))

    def _note_borrowed_libc(self) -> None:
        has_own = any(os.path.isfile(f"{folder}/stdio.h") for folder in self.system_folders)
        if self.compiler and self.target and toolchain.borrows_glibc(self.target) and not has_own:
            effect = "has a C library whose sizes and limits may not be glibc's (see --cflags=--sysroot=DIR)"
            self._note(self.compiler.name, effect, words=_LIBC_CHOICES)

    def _note(self, name: str, effect: str, words: str = "") -> None:
        self.unhonoured.append(Unhonoured(name[:_LONGEST_NAME], effect, words=words))
