"""The flags of `cl` and `clang-cl`, in GCC's spelling."""

import re
from collections.abc import Iterable, Iterator

_WITH_VALUE = {"I": "-I", "D": "-D", "U": "-U", "FI": "-include", "external:I": "-isystem", "imsvc": "-isystem"}
_TRANSLATIONS = {
    r"J": "-funsigned-char",
    r"TP": "-xc++",
    r"TC": "-xc",
    r"Zp": "-fpack-struct=1",
    r"Zp(\d+)": r"-fpack-struct=\1",
    r"std:(c[\d+]+)": r"-std=\1",
    r"MD": "-D_MT -D_DLL",
    r"MDd": "-D_MT -D_DLL -D_DEBUG",
    r"MT|LD": "-D_MT",
    r"MTd|LDd": "-D_MT -D_DEBUG",
    r"RTC[1su]+": "-D__MSVC_RUNTIME_CHECKS",
    r"arch:AVX": "-mavx",
    r"arch:AVX2": "-mavx2",
    r"fp:fast": "-ffp-model=fast",
    r"openmp(:\w+)?": "-fopenmp",
    r"X": "-nostdinc",
    r"clang:(.+)": r"\1",
    r"(fsanitize=\w+)": r"-\1",
}
_HARMLESS = re.compile(
    r"c|nologo|[wW].*|O[\dbdgistxy-]*|Z[7iIlo]|F[adeopRrSC].*|Y[cu].*|G[dFLmRSswy]-?|EH[acrs-]+|MP\d*|sdl-?|bigobj|JMC-?"
    r"|utf-8|showIncludes.*|permissive-?|analyze.*|diagnostics:.*|errorReport:.*|external:(W\d|anglebrackets)|guard:.*"
    r"|Zc:(inline|forScope|wchar_t|strictStrings|preprocessor)|fp:(precise|strict)|arch:SSE2|Qspectre|Brepro|-|-driver-mode=cl"
)
# Those of GCC's that `clang-cl` takes as they are.
_GNU_STYLE = re.compile(r"-(-.+|[fm][\w=.+-]+|Xclang)")


def from_msvc(arguments: Iterable[str]) -> Iterator[str]:
    words = iter(arguments)
    for word in words:
        name = word[1:]
        option = next((option for option in _WITH_VALUE if name.startswith(option)), None)
        match = next(filter(None, (re.fullmatch(pattern, name) for pattern in _TRANSLATIONS)), None)
        if word[:1] not in ("/", "-") or re.fullmatch(r"/\w+/[^=]*\.(c|cc|cpp|cxx)", word):
            continue
        if option:
            value = name[len(option) :] or next(words, "")
            yield from (_WITH_VALUE[option], re.sub(r"^(\w+)#", r"\1=", value) if option == "D" else value)
        elif match:
            yield from match.expand(_TRANSLATIONS[match.re.pattern]).split()
        elif word in ("-Xclang", "-o", "-target"):
            yield from (word, next(words, ""))
        elif not _HARMLESS.fullmatch(name):
            yield word if _GNU_STYLE.fullmatch(word) else f"--foreign={word}"
