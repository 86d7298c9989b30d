"""The ways in which a file may read for the user's compiler, as far as it tests which compiler that is.

Most files read alike for all that it may be. That is found from their conditionals, with no further compilation.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from frontends.llvm import toolchain
from frontends.llvm.command_line.flags import values_of
from frontends.llvm.command_line.identity import BUNDLED, MACROS, QUERIES, Identity, identities
from frontends.llvm.compiling.source_text import Definition, Text, Tokens, definition_of, tokens_of
from frontends.llvm.compiling.sources import SourceFile
from frontends.llvm.fidelity.partial_evaluation import Value, arguments_at, evaluate

_STANDARD = "__STDC_VERSION__"
_OF_GLIBC = "__GNUC_PREREQ(a, b) ((__GNUC__ << 16) + __GNUC_MINOR__ >= ((a) << 16) + (b))"
_TELLING = frozenset((*MACROS, *QUERIES, _STANDARD))
_MENTION = re.compile("|".join(sorted((*_TELLING, "__GNUC_PREREQ"))))
# What GCC has had for as long as it has had the query, and Clang has too.
_COMMON = re.compile(
    r"__builtin_(expect|unreachable|trap|prefetch|constant_p|assume_aligned|offsetof|alloca|object_size|mem(cpy|set|cmp"
    r"|move)|bswap(16|32|64)|(clz|ctz|ffs|popcount|parity)l?l?|[su]?(add|sub|mul)l?l?_overflow|types_compatible_p)"
    r"|(__)?(aligned|alloc_size|always_inline|cold|const|constructor|destructor|deprecated|format|hot|malloc|noinline"
    r"|nonnull|noreturn|nothrow|packed|pure|returns_nonnull|section|sentinel|unused|used|visibility|weak|may_alias"
    r"|warn_unused_result|cleanup)(__)?"
)
# No header defines these, so a test of them fails unless the target or a flag says otherwise.
_OTHER_PLATFORMS = re.compile(
    r"_WIN(32|64|32_WCE)|_M_\w+|_AIX|__(APPLE|CYGWIN|MINGW32|MINGW64|BORLANDC|WATCOMC|EMSCRIPTEN|\w+BSD|IBMC|TURBOC)__"
    r"|__(PPC|ppc|powerpc|aarch64|arm|ARM|riscv|mips|sparc|s390|wasm|SUNPRO|INTEL_COMPILER|sun|hpux)\w*"
)
# Macros may be recursive, or double at each level.
_DEEPEST_MACRO = 8
_LONGEST_CONDITION = 10_000


class Reading(NamedTuple):
    identity: Identity
    macros: tuple[str, ...]
    """Those by which it differs from the one that was compiled, queries last."""


class Readings:
    def __init__(self, source: SourceFile, texts: Sequence[Text]) -> None:
        """`source` is as it was compiled, and `texts` are the user's files that it read."""
        self._source, self._texts = source, texts
        compiler = source.compiler
        self._candidates = identities(compiler.families, compiler.version) if compiler else ()
        if source.sanitizers and not compiler:
            self._candidates = (BUNDLED,)
        defined = values_of(source.flags, "-D", "-U")
        self._given = {re.split(r"\W", flag)[0] for flag in defined}
        is_standard_set = source.is_cxx or any(flag.startswith(("-std=", "-ansi")) for flag in source.flags)
        self._telling = _TELLING - self._given - ({_STANDARD} if is_standard_set else set())
        self._definitions: dict[str, list[Definition]] = defaultdict(list)
        self._origins: dict[str, frozenset[str]] = {}
        """For each macro that depends on the compiler, the compiler's own that it is made of."""
        if self._candidates and any(map(_MENTION.search, (*defined, *(text.raw for text in texts)))):
            flagged = (definition_of(flag.replace("=", " ", 1)) for flag in (*defined, _OF_GLIBC))
            for each in (*filter(None, flagged), *(each for text in texts for each in text.definitions)):
                self._definitions[each.name].append(each)
            self._trace_origins()

    def _trace_origins(self) -> None:
        origins = self._origins = {name: frozenset([name]) for name in self._telling}
        changed = set(origins)
        while changed:
            users = [
                each for group in self._definitions.values() for each in group if not changed.isdisjoint(each.body)
            ]
            changed = set()
            for name, _, body in users:
                found = origins.get(name, frozenset()) | self._made_of(body)
                if name not in self._telling and found != origins.get(name):
                    origins[name] = found
                    changed.add(name)

    def _made_of(self, tokens: Tokens) -> frozenset[str]:
        return frozenset(name for token in tokens for name in self._origins.get(token, ()))

    def others(self) -> list[Reading]:
        """One for each other way in which the conditionals may come out, the nearest first."""
        if not self._origins:
            return []
        tests = (each for text in self._texts for each in text.conditions if not self._origins.keys().isdisjoint(each))
        conditions = list(dict.fromkeys(form for each in dict.fromkeys(tests) for form in self._expansions(each)))
        queries = sorted({query for each in conditions for query in _queries_in(each) if query[0] in self._telling})
        used = [[token for token in dict.fromkeys(each) if token in self._telling] for each in conditions]
        results: dict[object, Value] = {}

        def outcome(identity: Identity) -> tuple[Value, ...]:
            states = {name: self._state(identity, name) for name in self._telling}
            keys = [(index, *(states[name] for name in names)) for index, names in enumerate(used)]
            for key, condition in zip(keys, conditions, strict=True):
                if key not in results:
                    results[key] = evaluate(condition, lambda name, rest: self._value(identity, name, rest))
            return tuple(results[key] for key in keys)

        compiled = self._source.identity
        own = outcome(compiled)
        found: dict[tuple[Value, ...], Reading] = {}
        for identity in (each for candidate in self._candidates for each in self._answered(candidate, queries)):
            if (values := outcome(identity)) != own and values not in found:
                names = (name for a, b, names in zip(own, values, used, strict=True) if a != b for name in names)
                differing = (name for name in names if self._state(identity, name) != self._state(compiled, name))
                found[values] = Reading(identity, tuple(sorted(dict.fromkeys(differing), key=QUERIES.__contains__)))
        return sorted(found.values(), key=lambda reading: len(reading.macros))

    def uncertain_values(self) -> Iterator[tuple[str, str]]:
        """Each macro that statements use and whose value may be another, after the compiler's own that makes it so."""
        compiled = self._source.identity
        for name, origins in self._origins.items():
            if any(name in text.statements for text in self._texts if name in text.raw):
                for origin in sorted(origins):
                    if any(self._state(each, origin) != self._state(compiled, origin) for each in self._candidates):
                        yield origin, name
                        break

    def _state(self, identity: Identity, name: str) -> object:
        if name in QUERIES:
            return identity.has_query(name), tuple(each for each in identity.answers if each[0] == name)
        return identity.standard_version if name == _STANDARD else identity.macros.get(name)

    def _answered(self, identity: Identity, queries: Sequence[tuple[str, str]]) -> Iterator[Identity]:
        """Where its answer to a query may not be Clang's, once with each answer."""
        asked = [(query, word, self._answer(identity, word)) for query, word in queries if identity.has_query(query)]
        differing = {query for query, word, answer in asked if answer != self._answer(BUNDLED, word, is_ours=True)}
        for guess in (0, 1) if differing else (0,):
            listed = (each for each in asked if each[0] in differing)
            answers = tuple(
                (query, word, guess if answer is None else int(answer != 0)) for query, word, answer in listed
            )
            yield identity._replace(answers=answers)

    def _answer(self, identity: Identity, word: str, is_ours: bool = False) -> Value | None:
        """None if it is not known. Text stands for whatever Clang says."""
        if word.endswith("_sanitizer"):
            name = word.removesuffix("_sanitizer").removesuffix("_behavior")
            return int(name in (("undefined",) if is_ours else self._source.sanitizers))
        return 1 if _COMMON.fullmatch(word) else word if identity.is_clang else None

    def _value(self, identity: Identity, name: str, arguments: Tokens | None) -> Value:
        is_test = name == "defined" and arguments is not None and len(arguments) == 1
        subject = arguments[0] if is_test and arguments else name
        if subject in self._telling and subject in QUERIES:
            # A file that asks an older compiler defines the query as 0.
            if is_test or not identity.has_query(subject):
                return int(identity.has_query(subject))
            word = "".join(arguments or ())
            listed = {each: answer for query, each, answer in identity.answers if query == subject}
            return listed.get(word, 0) if listed else self._answer(BUNDLED, word, is_ours=True) or 0
        if subject in self._telling:
            value = identity.standard_version if subject == _STANDARD else identity.macros.get(subject)
            return int(value is not None) if is_test else value or 0
        if self._is_absent(subject):
            return 0
        return name if arguments is None else f"{name}({' '.join(arguments)})"

    def _is_absent(self, name: str) -> bool:
        if name in self._definitions:
            return False
        if name == "__cplusplus":
            return not self._source.is_cxx
        target = self._source.target or toolchain.DEFAULT_TARGET
        return toolchain.family(target) == "x86" and "linux" in target and bool(_OTHER_PLATFORMS.fullmatch(name))

    def _expansions(self, condition: Tokens) -> Iterator[Tokens]:
        """We do not know which of a macro's definitions is in force, so each is taken in turn."""
        choice, most = 0, 1
        while choice < most:
            expanded: set[str] = set()
            yield self._expanded(condition, choice, _DEEPEST_MACRO, expanded)
            most = max([most, *(len(self._definitions[name]) for name in expanded)])
            choice += 1

    def _expanded(self, tokens: Tokens, choice: int, depth: int, seen: set[str]) -> Tokens:
        result: list[str] = []
        index = 0
        while index < len(tokens):
            token, index = tokens[index], index + 1
            options = self._definitions.get(token) if token not in self._telling else None
            if not options or result[-1:] == ["defined"] or result[-2:] == ["defined", "("]:
                result.append(token)
                continue
            _, parameters, body = options[min(choice, len(options) - 1)]
            if parameters is not None and tokens[index : index + 1] == ("(",):
                arguments, index = arguments_at(tokens, index)
                actual = dict(zip(parameters, arguments, strict=False))
                body = tuple(part for each in body for part in actual.get(each, (each,)))
            elif parameters is not None or token not in self._origins:
                result.append(token)
                continue
            seen.add(token)
            if depth and len(result) + len(body) < _LONGEST_CONDITION:
                result += self._expanded(body, choice, depth - 1, seen)
            else:
                # What is left differs whenever one of the compiler's macros in it does.
                result += tokens_of(f"({' + '.join((token, *sorted(self._made_of(body))))})")
        return tuple(result)


def _queries_in(condition: Tokens) -> Iterator[tuple[str, str]]:
    for index, token in enumerate(condition):
        if token in QUERIES and condition[index + 1 : index + 2] == ("(",):
            word = "".join(condition[index + 2 : arguments_at(condition, index + 1)[1] - 1])
            # Nothing else can be pasted to the name of a macro.
            yield token, word if word.isidentifier() else "other"
