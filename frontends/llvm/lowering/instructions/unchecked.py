"""Which faults an instruction may have that no check stands for. One that is not known here may have any."""

import re
from collections.abc import Callable, Iterable

from frontends.llvm.ir.syntax import Statement, name_of
from frontends.llvm.lowering.core.frame import Frame
from frontends.llvm.lowering.core.global_objects import constant_string
from frontends.llvm.lowering.prepass.scopes import MAY_END
from frontends.program import Kind

_OVERFLOWS = (Kind.SIGNED_OVERFLOW, Kind.UNSIGNED_OVERFLOW)
_OF_NUMBERS = (*_OVERFLOWS, Kind.DIVISION_BY_ZERO, Kind.SHIFT, Kind.FLOAT_TO_INT)
_OF_POINTERS = (Kind.INDEX_BOUND, Kind.MEM_ACCESS, Kind.NULL_DEREFERENCE, Kind.USE_AFTER_FREE)
_ANY = (*_OF_NUMBERS, *_OF_POINTERS, Kind.DOUBLE_FREE, Kind.INITIALIZATION)

_COVERED = {
    *("udiv", "sdiv", "urem", "srem", "lshr", "ashr", "getelementptr", "cmpxchg", "guard"),
    # These cannot fail.
    *("and", "or", "xor", "icmp", "fcmp", "fadd", "fsub", "fmul", "fneg", "select", "phi", "freeze", "fence"),
    *("trunc", "zext", "sext", "ptrtoint", "ptrtoaddr", "inttoptr", "bitcast", "addrspacecast"),
    *("fptrunc", "fpext", "sitofp", "uitofp", "extractvalue", "insertvalue", "shufflevector"),
    *("alloca", "begin", "end", MAY_END, "declare"),
    *("br", "switch", "indirectbr", "ret", "unreachable", "landingpad", "resume"),
}
_COVERED_INTRINSICS = re.compile(
    r"memset|va_\w+|stack(save|restore)|(ubsan|debug)?trap|assume|expect|dbg|prefetch|threadlocal|objectsize|is|eh"
    r"|[su](add|sub|mul|min|max)|bswap|bitreverse|ctpop|fsh[lr]|ptrmask|launder|strip|invariant|experimental"
    r"|fabs|copysign|sqrt|fma|fmuladd|(min|max)(num|imum)|floor|ceil|trunc|round|roundeven|rint|nearbyint"
    r"|a?(sin|cos|tan)h?|exp(2|10)?|log(2|10)?"
)
_LIBRARY_ARITHMETIC = {
    re.compile(r"@(__div[sdxt]c3|(fmod|remainder|remquo)[fl]?)"): (Kind.DIVISION_BY_ZERO,),
    re.compile(r"@ll?(rint|round)[fl]?"): (Kind.FLOAT_TO_INT,),
}
_PART_OF_COMPLEX = re.compile(r".*\.(real|imag)\d*|%(add|sub|mul|neg)\.[ri][lr]?\d*")
_SOURCE_OPERATOR = re.compile(r"%(add|sub|mul|inc|dec)\d*")
_NUMBERED_ARGUMENT = re.compile(rb"%\d+\$")


def note_unchecked(frame: Frame, statement: Statement) -> None:
    """Comes after the statement is lowered."""
    opcode = statement.opcode
    kinds = () if opcode in _COVERED else _FAULTS[opcode](frame, statement) if opcode in _FAULTS else _ANY
    for kind in kinds:
        frame.context.program.unchecked.append((kind, frame.location))


def _wrapping(frame: Frame, statement: Statement) -> Iterable[Kind]:
    if statement.detail == "nsw" or frame.neighbour(-1).opcode == "guard":
        return ()
    names = (statement.result, *(name_of(operand.value) for operand in statement.operands))
    if any(map(_PART_OF_COMPLEX.fullmatch, names)):
        return _OVERFLOWS
    is_missed = frame.wants(Kind.UNSIGNED_OVERFLOW) and _SOURCE_OPERATOR.fullmatch(statement.result)
    return (Kind.UNSIGNED_OVERFLOW,) if is_missed else ()


def _shift_left(frame: Frame, statement: Statement) -> Iterable[Kind]:
    guard = frame.neighbour(-1)
    is_signed = guard.numbers[1] if guard.detail == "shift_out_of_bounds" else statement.detail == "nsw"
    return () if is_signed or statement.result.startswith("%bf.") else (Kind.UNSIGNED_OVERFLOW,)


def _float_division(frame: Frame, statement: Statement) -> Iterable[Kind]:
    type, divisor = statement.operands[1]
    is_nonzero = isinstance(divisor, int) and divisor & ((1 << (type.width - 1)) - 1)
    return () if is_nonzero else (Kind.DIVISION_BY_ZERO,)


def _conversion(frame: Frame, statement: Statement) -> Iterable[Kind]:
    """The check is against the declared type, of which a bit-field has only a part."""
    user = frame.survey.only_user(statement.result)
    while user and user.opcode in ("trunc", "zext", "sext"):
        user = frame.survey.only_user(user.result)
    is_narrowed = user and (
        user.result.startswith("%bf.") or (user.opcode == "store" and user.operands[0].type is not statement.type)
    )
    is_plain = statement.operands[0].type.kind == "float" and statement.operands[0].type.width in (32, 64)
    return () if is_plain and not is_narrowed else (Kind.FLOAT_TO_INT,)


def _lane(frame: Frame, statement: Statement) -> Iterable[Kind]:
    vector, index = statement.operands[0].type, statement.operands[-1].value
    is_within = isinstance(index, int) and 0 <= index < vector.width // vector.elements[0].width
    return () if is_within else (Kind.INDEX_BOUND, Kind.MEM_ACCESS)


def _load(frame: Frame, statement: Statement) -> Iterable[Kind]:
    """A write to one lane counts for all of them. A struct in registers is copied without a test."""
    is_copied = statement.result in frame.shadows
    return (Kind.INITIALIZATION,) if is_copied or statement.type.kind == "vector" else ()


def _store(frame: Frame, statement: Statement) -> Iterable[Kind]:
    """A faulty constant expression leaves an undefined value."""
    return _OF_NUMBERS if statement.operands[0].value is None else ()


def _atomic(frame: Frame, statement: Statement) -> Iterable[Kind]:
    return _OVERFLOWS if statement.detail in ("add", "sub") else ()


def _call(frame: Frame, call: Statement) -> Iterable[Kind]:
    callee = call.callee
    if callee.startswith("@llvm."):
        return _intrinsic(call, callee.split(".")[1])
    kinds = [kind for names, faults in _LIBRARY_ARITHMETIC.items() if names.fullmatch(callee) for kind in faults]
    kinds += [Kind.INITIALIZATION] * any(passing.copied for passing in call.passing)
    if callee.endswith(("printf", "scanf")):
        literals = (operand for operand in call.operands[1:] if name_of(operand.value).startswith("@.str"))
        texts = (constant_string(frame.context, frame.unmarked_value(operand)) for operand in literals)
        kinds += _OF_POINTERS * any(text and _NUMBERED_ARGUMENT.search(text) for text in texts)
    return kinds


def _intrinsic(call: Statement, name: str) -> Iterable[Kind]:
    if name in ("memcpy", "memmove"):
        # In a constant initialiser, the compiler folds a conversion and says nothing.
        is_initialiser = name_of(call.operands[2].value).startswith("@__const.")
        return (Kind.FLOAT_TO_INT if is_initialiser else Kind.INITIALIZATION,)
    if _COVERED_INTRINSICS.fullmatch(name):
        return ()
    return _ANY if any(operand.type.kind == "pointer" for operand in call.operands[1:]) else _OF_NUMBERS


_FAULTS: dict[str, Callable[[Frame, Statement], Iterable[Kind]]] = {
    **dict.fromkeys(("add", "sub", "mul"), _wrapping),
    **dict.fromkeys(("fdiv", "frem"), _float_division),
    **dict.fromkeys(("fptosi", "fptoui"), _conversion),
    **dict.fromkeys(("extractelement", "insertelement"), _lane),
    "shl": _shift_left,
    "load": _load,
    "store": _store,
    "atomicrmw": _atomic,
    "call": _call,
    "va_arg": lambda frame, statement: (Kind.INITIALIZATION,),
}
