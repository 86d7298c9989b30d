"""The flags that we know. Any other is never passed on: it could load a plug-in, write a file or change the checks."""

import re

FOLDER_OPTIONS = ("-isystem", "-iquote", "-idirafter", "-I")
FILE_OPTIONS = ("-include", "-imacros")
PREPROCESSOR_OPTIONS = (*FOLDER_OPTIONS, *FILE_OPTIONS, "-D", "-U")

SPELLINGS = {
    "--include": "-include",
    "--preinclude": "-include",
    "--imacros": "-imacros",
    "--include-directory": "-I",
    "--include_path": "-I",
    "--include-directory-after": "-idirafter",
    "--define-macro": "-D",
    "--define": "-D",
    "--undefine-macro": "-U",
    "--undefine": "-U",
    "--include-prefix": "-iprefix",
    "--include-with-prefix": "-iwithprefix",
    "--include-with-prefix-after": "-iwithprefix",
    "--include-with-prefix-before": "-iwithprefixbefore",
    "--language": "-x",
    "--output": "-o",
    "--target": "-target",
    "--sysroot": "--sysroot",
    "--param": "--param",
    "--std": "-std=",
    "--specs": "-specs=",
    "--cpu": "-mcpu=",
}
"""The long options whose value follows `=` or a space."""
SYNONYMS = {
    "--ansi": "-ansi",
    "--trigraphs": "-trigraphs",
    "--no-standard-includes": "-nostdinc",
    "-nostdlibinc": "-nostdinc",
    "--optimize": "-O",
    "-pthreads": "-pthread",
    "--c99": "-std=c99",
    "--c11": "-std=c11",
    "--signed_chars": "-fsigned-char",
    "--char_is_signed": "-fsigned-char",
    "--enum_is_int": "-fno-short-enums",
    "--enum_type=int": "-fno-short-enums",
    "--enum_type=packed": "-fshort-enums",
    "-fno-signed-bitfields": "-funsigned-bitfields",
}
IGNORED_WITH_VALUE = (
    *("-o", "-MF", "-MT", "-MQ", "-MJ", "-L", "-l", "-T", "-z", "--param", "-Xassembler", "-Xanalyzer", "-imultiarch"),
    *("-imultilib", "-dumpbase-ext", "-dumpbase", "-dumpdir", "-auxbase-strip", "-auxbase", "-aux-info"),
    *("--serialize-diagnostics", "-index-store-path"),
)
WITH_VALUE = (
    *PREPROCESSOR_OPTIONS,
    *IGNORED_WITH_VALUE,
    *("-include-pch", "-isysroot", "-iprefix", "-iwithprefixbefore", "-iwithprefix", "-iwithsysroot"),
    *("-isystem-after", "-x", "-target", "-arch", "-mllvm"),
)
"""The value is joined to the option, or is the next word."""

PASSED = re.compile(
    r"-ansi|-pthread|-trigraphs|-undef|-m32|-m64|-m(big|little)-endian|-E[BL]|-ffreestanding|-fhosted"
    r"|-fpack-struct(=\d+)?|-fvisibility=(default|hidden|internal|protected)|-fno-builtin-\w+|-fstrict-flex-arrays=[23]|-m(no-)?ms-bitfields"
    r"|-f(no-)?(signed-char|unsigned-char|short-enums|short-wchar|wrapv|common|gnu89-inline|ms-extensions|declspec"
    r"|exceptions|rtti|builtin|char8_t|dollars-in-identifiers|asm|gnu-keywords|operator-names|sized-deallocation)"
)
PASSED_IF_CLANG_AGREES = re.compile(
    r"-std=[\w+:]+|-m(arch|cpu|mcu|fpu|float-abi|abi|fp16-format)=[\w.+-]+|-m(thumb|arm|cmse|soft-float|hard-float)"
    r"|-mlong-double-(64|80|128)|-mdouble=(32|64)|-malign-double|-mgeneral-regs-only|-m(no-)?unaligned-access"
    r"|-m(no-)?(s?sse[\d.a]*|avx[\w.-]*|v?aes|pclmul|vpclmulqdq|gfni|sha|popcnt|lzcnt|abm|bmi2?|fma4?|f16c|crc32?|mmx"
    r"|3dnowa?|cx16|movbe|adx|rdrnd|rdseed|xsave\w*|fxsr|rtm|sahf|prfchw|fsgsbase|simd128|strict-align)"
)
FAST_MATH = re.compile(
    r"-Ofast|-ffp-model=(fast|aggressive)|-mfpmath=.*(387|both).*|-ffp-contract=fast|-fexcess-precision=(fast|16)"
    r"|-f(fast-math|finite-math-only|unsafe-math-optimizations|associative-math|reciprocal-math|approx-func"
    r"|no-signed-zeros|no-honor-nans|no-honor-infinities|cx-limited-range)"
)
SETTING = re.compile(
    r"-O(\d*|[sgz]|fast)|-f(no-)?(pic|PIC|pie|PIE|inline|openmp|fast-math|math-errno|stack-protector(-all|-strong)?)"
    r"|-fopenmp=\w+|-f(no-)?sanitize=[\w,-]+|-nostdinc|-f(no-)?strict-overflow|-ffp-contract=(on|off)|-ffp-model=strict"
)
"""Not passed on, but read for the macros and the liberties that they imply."""
NOT_FOR_X86 = re.compile(
    r"-m(no-)?((branch-protection|isa-spec|hwmult|small-data-limit|tp)=.*|thumb-interwork|long-?calls|relax|save-restore"
    r"|call-prologues|text-section-literals|outline-atomics|sched-prolog|word-relocations|fix-[\w-]+"
    r"|pic-data-is-text-relative|single-pic-base|slow-flash-data|pure-code)"
)
"""Harmless, once we know the target."""

_OPTIMISATIONS = (
    r"(tree|ipa|sched|schedule|align|loop|graphite|gcse|cse|ira|lra|modulo|reorder|prefetch|devirtualize|lto|inline"
    r"|unroll|peel|split|unswitch|merge|move|branch|if-conversion|isolate-erroneous|optimize|partial|early|slp"
    r"|vect|vectorize|shrink-wrap|keep|peephole2?|fat-lto|thin|whole-program-vtables|rerun|guess)([-=].*)?"
    r"|(omit-frame-pointer|strict-(aliasing|overflow|enums|volatile-bitfields)|delete-null-pointer-checks|defer-pop"
    r"|jump-tables|conserve-stack|expensive-optimizations|toplevel-reorder|unit-at-a-time|strength-reduce|caller-saves"
    r"|crossjumping|thread-jumps|rename-registers|web|tracer|ivopts|dce|dse|forward-propagate|function-cse"
    r"|predictive-commoning|section-anchors|allow-store-data-races|aggressive-loop-optimizations|wrapv-pointer"
    r"|use-linker-plugin|printf-return-value|finite-loops)"
)
_OBJECT_FILES = (
    r"(function|data)-sections|(asynchronous-)?unwind-tables|dwarf2-cfi-asm|plt|ident|addrsig|verbose-asm"
    r"|semantic-interposition|visibility-inlines-hidden|zero-initialized-in-bss|use-ld=.*|tls-model=.*"
    r"|(debug|eliminate-unused|var-tracking|record|profile|coverage|standalone-debug|limit-debug)([-=].*)?"
    r"|(file|macro)-prefix-map=.*|test-coverage|random-seed=.*|integrated-(as|cc1)|stack-usage|callgraph-info.*"
    r"|threadsafe-statics|use-cxa-atexit|pch-[\w-]+|working-directory|canonical-system-headers|plugin=annobin"
)
# Each may end a run early or fill what is uninitialised, so the runs that we judge include all of theirs.
_HARDENING = (
    r"stack-(clash-protection|check.*|protector-explicit)|cf-protection.*|trapv|trivial-auto-var-init=\w+"
    r"|zero-call-used-regs=.*|sanitize-[\w-]+(=.*)?|strict-flex-arrays=[01]"
)
_DIAGNOSTICS = (
    r"(diagnostics|analyzer|dump|opt-info|time|show|caret|color|ansi-escape|message-length|max-errors|error-limit"
    r"|template|macro-backtrace|track-macro|tabstop|spell|crash|constexpr|bracket-depth)([-=].*)?|syntax-only|permissive"
    r"|cyclomatic-complexity"
)
_AS_WE_DO = (
    r"-f(signed-bitfields|no-unsigned-bitfields|(no-)?(trapping-math|rounding-math|signaling-nans)|signed-zeros"
    r"|no-(finite-math-only|unsafe-math-optimizations|associative-math|reciprocal-math|lax-vector-conversions)"
    r"|fp-contract=(off|on)|fp-model=(precise|strict)|excess-precision=standard|openmp-simd|lax-vector-conversions"
    r"|(input|exec)-charset=(?i:utf-?8))|-mfpmath=sse|-march=x86-64"
)
_MACHINE_CODE = (
    r"-m(no-)?((tune|cmodel|code-model|indirect-branch|function-return|tls-dialect|libarch|preferred-stack-boundary"
    r"|prefer-vector-width|stack-protector-guard[\w-]*|harden-sls|asm|(acosx?|ios)-version-min)=.*|red-zone"
    r"|omit-leaf-frame-pointer|stackrealign|outline|retpoline|vzeroupper|windows|console)"
)
_DRIVER = (
    r"-[cSECHPvwsr]|-CC|-M[MDGPV]?|-MMD|-g[\w=.-]*|-pg?|-pipe|-quiet|-pedantic(-errors)?|-R(no-)?pass.*|-d[A-Z]+"
    r"|-Qunused-arguments|-(no-)?canonical-prefixes|--?save-temps(=\w+)?|--?coverage|--analyze|--verbose|-version|--"
    r"|-shared(-libgcc)?|-static(-[\w+]+)?|-(no-)?pie|-rdynamic|-no(stdlib|startfiles|defaultlibs)|-stdlib=libc\+\+"
    r"|-emit-(llvm|pch)|-(no-)?integrated-as|-W(?!l,.*(wrap|defsym|entry)).*"
    r"|-specs=(.*/)?(nano|nosys|rdimon|picolibc|redhat-[\w-]+|(no-)?pie-(compile|link))(\.specs)?"
    r"|--(debug|silent|no_(cse|unroll|inline|code_motion|tbaa|clustering|scheduling)|split_sections|endian=little"
    r"|little_endian|diag_\w+(=.*)?|display_error_number|preproc_with_compile|gen_func_subsections(=\w+)?|abi=eabi)"
)
HARMLESS = re.compile(
    rf"-f(no-)?({_OPTIMISATIONS}|{_OBJECT_FILES}|{_HARDENING}|{_DIAGNOSTICS})|{_AS_WE_DO}|{_MACHINE_CODE}|{_DRIVER}"
)

FOLDER_VARIABLES = {"CPATH": "-I", "C_INCLUDE_PATH": "-isystem", "CPLUS_INCLUDE_PATH": "-isystem"}
HARMLESS_VARIABLES = re.compile(
    r"(S?CCACHE|DISTCC|ICECC|BUILDCACHE|LC|ZIG)_\w+|LANG(UAGE)?|PATH|PWD|HOME|TERM|TZ|TE?MP(DIR)?|SOURCE_DATE_EPOCH"
    r"|(LD_)?LIBRARY_PATH|GCC_(COLORS|URLS)|(SUNPRO_)?DEPENDENCIES(_OUTPUT)?|MACOSX_DEPLOYMENT_TARGET|ZERO_AR_DATE"
)
