"""The conditions under which arithmetic and indexing are defined."""

from frontends.integers import type_range
from frontends.llvm.ir.syntax import Statement
from frontends.llvm.lowering.core import expressions as ex
from frontends.llvm.lowering.core.frame import Frame
from frontends.llvm.lowering.instructions import subscripts
from frontends.program import Constant, Doubt, Expression, Kind, Operation

_OPERATORS = {"add": "+", "sub": "-", "mul": "*"}


def lower_guard(frame: Frame, guard: Statement) -> None:
    """A sanitizer's check. If Clang folded the operation away, nothing follows it, and its operator is not known."""
    name, is_signed = guard.detail, bool(guard.numbers[1])
    values = [frame.value(operand) for operand in guard.operands]
    following = frame.neighbour(1)
    opcode = following.opcode if following.debug == guard.debug else ""
    if name == "divrem_overflow":
        division(frame, values[0], values[1], is_signed, {"div": "/", "rem": "%"}.get(opcode[1:], ""))
    elif name == "shift_out_of_bounds":
        operator = {"shl": "<<", "lshr": ">>", "ashr": ">>"}.get(opcode, "")
        shift(frame, values[0], values[1], is_signed, operator)
    elif name == "float_cast_overflow":
        float_to_int(frame, values[0], guard.numbers[2], bool(guard.numbers[3]))
    elif name.startswith("out_of_bounds"):
        subscripts.check_index(frame, guard, values[0], values[1])
    elif name == "negate_overflow":
        overflow(frame, "sub", Constant(0, values[-1].width), values[-1], is_signed, "neg")
    else:
        overflow(frame, name[:3], values[0], values[1], is_signed)


def overflow(frame: Frame, name: str, left: Expression, right: Expression, is_signed: bool, operator: str = "") -> None:
    kind = Kind.SIGNED_OVERFLOW if is_signed else Kind.UNSIGNED_OVERFLOW
    if frame.wants(kind):
        low, high = fits(name, left, right, is_signed)
        frame.verify(kind, low, False, "low", operator or _OPERATORS[name])
        frame.verify(kind, high, False, "high", operator or _OPERATORS[name])


def fits(name: str, left: Expression, right: Expression, is_signed: bool) -> tuple[Expression, Expression]:
    """Whether the exact result of an add, sub or mul is not below, and not above, the range of its type."""
    width = left.width
    wide = ex.binary(name, ex.resize(left, 2 * width, is_signed), ex.resize(right, 2 * width, is_signed))
    if not is_signed:
        if name == "sub":
            return ex.compare("ule", right, left), ex.TRUE
        return ex.TRUE, ex.compare("ule", wide, Constant((1 << width) - 1, 2 * width))
    least, most = type_range(width, True)
    corners = [
        a + b if name == "add" else a - b if name == "sub" else a * b
        for a in ex.signed_range(left)
        for b in ex.signed_range(right)
    ]
    compared, step = wide, 0
    if isinstance(right, Constant) and name != "mul":
        compared, step = left, ex.signed(right) * (1 if name == "add" else -1)
    low = ex.compare("sle", ex.constant(least - step, compared.width), compared) if min(corners) < least else ex.TRUE
    high = ex.compare("sle", compared, ex.constant(most - step, compared.width)) if max(corners) > most else ex.TRUE
    return low, high


def division(frame: Frame, left: Expression, right: Expression, is_signed: bool, operator: str) -> None:
    width = left.width
    frame.verify(Kind.DIVISION_BY_ZERO, ex.compare("ne", right, Constant(0, width)), True, "", operator)
    if is_signed and frame.wants(Kind.SIGNED_OVERFLOW):
        least, _ = type_range(width, True)
        safe = ex.TRUE if ex.signed_range(left)[0] > least else ex.compare("ne", left, ex.constant(least, width))
        safe = ex.binary("or", safe, ex.compare("ne", right, ex.constant(-1, width)))
        frame.verify(Kind.SIGNED_OVERFLOW, safe, False, "high", operator)


def check_library_arithmetic(frame: Frame, call: Statement, name: str) -> None:
    """Clang checks `abs` and `labs` itself."""
    if name in ("div", "ldiv", "lldiv", "imaxdiv", "imaxabs") and not frame.is_library:
        # A result that is returned in memory comes first.
        values = [frame.value(operand) for operand in call.operands[1:] if operand.type.kind == "integer"]
        if name == "imaxabs" and values:
            overflow(frame, "sub", Constant(0, values[0].width), values[0], True, "neg")
        elif len(values) == 2 and values[0].width == values[1].width:
            division(frame, values[0], values[1], True, "/")


def shift_fits(amount: Expression, width: int) -> Expression:
    low, high = ex.signed_range(amount)
    if (low >= 0 and high < width) or width >> amount.width:
        return ex.TRUE
    return ex.compare("ult", amount, Constant(width, amount.width))


def shift(frame: Frame, left: Expression, amount: Expression, is_signed: bool, operator: str) -> None:
    if frame.is_library:
        return
    width = left.width
    in_range = shift_fits(amount, width)
    frame.verify(Kind.SHIFT, in_range, False, "amount", operator)
    if not is_signed or operator == ">>":
        return
    least, most = ex.signed_range(left)
    is_natural = ex.TRUE if least >= 0 else ex.compare("sle", Constant(0, width), left)
    _, largest = type_range(width, True)
    stays = ex.compare("sle", left, ex.binary("lshr", Constant(largest, width), ex.resize(amount, width)))
    if isinstance(amount, Constant) and most <= largest >> min(amount.value, width):
        stays = ex.TRUE
    conditions = [
        (Kind.SHIFT, "base", is_natural),
        (Kind.SIGNED_OVERFLOW, "high", ex.binary("or", ex.negate(in_range), stays)),
    ]
    for kind, facet, condition in conditions:
        if operator or condition == ex.TRUE:
            frame.verify(kind, condition, False, facet, operator)
        elif frame.wants(kind):
            frame.emit(Doubt((frame.check(kind, False, facet),), "a shift of two constants, which the compiler folded"))


def float_fits(value: Expression, width: int, is_signed: bool) -> tuple[Expression, Expression]:
    """Whether a float, cut to an integer, is not below and not above the integer's range. NaN is neither."""
    least, most = type_range(width, is_signed)
    precision = ex.FLOAT_PRECISION[value.width]
    largest_exponent = (1 << (value.width - precision - 1)) - 1

    def bound(number: int) -> Constant:
        is_finite = abs(number).bit_length() <= largest_exponent + 1
        return ex.float_constant(number if is_finite else float("inf") * (1 if number > 0 else -1), value.width)

    if (1 - least).bit_length() <= precision:
        low = Operation("flt", 1, (bound(least - 1), value))
    else:
        low = Operation("fle", 1, (bound(least), value))
    return low, Operation("flt", 1, (value, bound(most + 1)))


def float_to_int(frame: Frame, value: Expression, width: int, is_signed: bool) -> None:
    if not frame.wants(Kind.FLOAT_TO_INT):
        return
    if value.width not in (32, 64):
        checks = tuple(frame.check(Kind.FLOAT_TO_INT, False, facet) for facet in ("low", "high"))
        frame.emit(Doubt(checks, "floating point other than float and double"))
        return
    for facet, condition in zip(("low", "high"), float_fits(value, width, is_signed), strict=True):
        frame.verify(Kind.FLOAT_TO_INT, condition, False, facet)
