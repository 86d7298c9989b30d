"""Holds a subscript to its array's length. Clang's check lets the index equal it in many uses that must not."""

import itertools
from collections.abc import Iterator

from frontends.llvm.ir.syntax import Operand, Statement, addressed_type, name_of
from frontends.llvm.lowering.core import expressions as ex
from frontends.llvm.lowering.core.frame import Frame
from frontends.program import BareAddress, Constant, Doubt, Expression, Kind

_BLOCK_ACCESSES = ("@llvm.memcpy", "@llvm.memmove", "@llvm.memset")
_FARTHEST_ADDRESS = 7
"""Statements from the check of an index to its `getelementptr`. In between, Clang may negate and scale it."""


def check_index(frame: Frame, guard: Statement, index: Expression, bound: Expression) -> None:
    """`bound` is the array's length, or the answer of the test if Clang knew it."""
    if frame.is_library:
        return
    use = next(
        (each for each in map(frame.neighbour, range(1, _FARTHEST_ADDRESS + 1)) if each.opcode == "getelementptr"), None
    )
    use = use if use and use.result.startswith(("%arrayidx", "%add.ptr")) and _follows(frame, guard, use) else None
    rows, lengths = _row_lengths(frame, use) if use else [], _factors(frame, guard.operands[1])
    if is_row := bool(rows) and lengths[1:] == rows:
        # In `int v[n][m]`, Clang holds the first index only to `n * m`.
        bound = frame.value(lengths[0])
    # `a + i` and `&a[i]` may point just past the end, and going further is undefined but does not end the run.
    is_access = guard.detail == "out_of_bounds" and not (use and use.result.startswith("%add.ptr"))
    # Clang is as lenient with `a[i]++`, `(a[i]) = x` and copies of a struct.
    uses = list(_uses(frame, use, is_row)) if use else []
    is_access |= any(itertools.starmap(_is_accessed, uses))
    needs_element = is_access or any(itertools.starmap(_is_referred_to, uses))
    is_signed = bool(guard.numbers[3]) or not is_access
    low: Expression = ex.TRUE
    if is_signed and ex.signed_range(index)[0] < 0:
        low = ex.compare("sle", Constant(0, index.width), index)
    if bound.width == 1:
        high = ex.binary("or", bound, ex.negate(low))
    else:
        high = ex.compare(("s" if is_signed else "u") + ("lt" if needs_element else "le"), index, bound)
    subject = frame.subject(use.operands[0]) if use else ""
    # `&a[i].x` and `a[i].name` need the element, but touch nothing: an analyzer puts its alarm at a later access.
    is_fatal = is_access and (use is None or any(itertools.starmap(_is_accessed, uses)))
    frame.verify(Kind.INDEX_BOUND, low, is_fatal, "low", "", subject)
    frame.verify(Kind.INDEX_BOUND, high, is_fatal, "high", "", subject)
    if use:
        frame.subscripted.add(use.result)
    if use and is_fatal:
        frame.bounded.add(use.result)
    elif use and not is_access and bound.width > 1 and (is_row or any(_is_decay(user) for user, _ in uses)):
        checks = (frame.check(Kind.INDEX_BOUND, False, "high", "", subject),)
        with frame.when(ex.compare("eq", index, bound)):
            frame.emit(Doubt(checks, "a row just past the end of an array, which may or may not be accessed"))
    if not is_access and use is None and isinstance(index, Constant) and index == bound and _may_access_next(frame):
        checks = (frame.check(Kind.INDEX_BOUND, False, "high"),)
        frame.emit(Doubt(checks, "a constant index at the end of an array, whose use the compiler folded"))


def note_bare_address(frame: Frame, address: Statement) -> None:
    base = frame.survey.definitions.get(name_of(address.operands[0].value))
    is_subscript = address.result.startswith("%arrayidx")
    is_member = address.selects_field
    is_first = base is not None and base.opcode not in ("alloca", "getelementptr")
    if frame.is_library or address.result in frame.subscripted or not (is_subscript or (is_member and is_first)):
        return
    uses = list(_all_uses(frame, address))
    if not any(itertools.starmap(_is_accessed, uses)):
        is_argument = bool(uses) and all(user.opcode in ("call", "invoke") for user, _ in uses)
        found = BareAddress(frame.location, is_subscript, frame.subject(address.operands[0]), is_argument)
        frame.context.program.bare_addresses.append(found)


def _all_uses(frame: Frame, address: Statement) -> Iterator[tuple[Statement, str]]:
    """The last ones, after any further steps and choices."""
    for user in frame.survey.users.get(address.result, ()):
        if user.opcode == "getelementptr" or (user.opcode == "phi" and user.result.startswith("%cond")):
            yield from _all_uses(frame, user)
        else:
            yield user, address.result


def _row_lengths(frame: Frame, address: Statement) -> list[Operand]:
    """Those by which the index is scaled, if the element is itself an array of variable length."""
    scaling = frame.survey.definitions.get(name_of(address.operands[-1].value))
    is_scaled = scaling and scaling.opcode == "mul" and scaling.result[1:].isdigit() and scaling.debug == address.debug
    return _factors(frame, scaling.operands[1]) if scaling and is_scaled else []


def _factors(frame: Frame, product: Operand) -> list[Operand]:
    """Unlike a product in the source, one that Clang makes of an array's lengths has no name."""
    statement = frame.survey.definitions.get(name_of(product.value))
    if statement and statement.opcode == "mul" and statement.detail != "nsw" and statement.result[1:].isdigit():
        return [*_factors(frame, statement.operands[0]), statement.operands[1]]
    return [product]


def _follows(frame: Frame, guard: Statement, address: Statement) -> bool:
    """Whether it is the guard's own address, and not that of a later subscript."""
    between = itertools.takewhile(lambda each: each is not address, map(frame.neighbour, itertools.count(1)))
    return address.debug == guard.debug or all(each.opcode in ("sub", "mul") for each in between)


def _pointers_used(statement: Statement) -> tuple[Operand, ...]:
    """Those through which it surely reads or writes."""
    if statement.callee.startswith(_BLOCK_ACCESSES):
        size = statement.operands[3].value
        return statement.operands[1:3] if isinstance(size, int) and size else ()
    if statement.opcode == "store":
        return statement.operands[1:2]
    return statement.operands[:1] if statement.opcode in ("load", "atomicrmw", "cmpxchg") else ()


def _uses(frame: Frame, address: Statement, is_row: bool) -> Iterator[tuple[Statement, str]]:
    """Of an element and of its parts, each with the pointer that it uses. A row's subscript needs no decay."""
    for user in frame.survey.users.get(address.result, ()):
        yield user, address.result
        is_choice = user.opcode == "phi" and user.result.startswith("%cond")
        if is_choice or _is_part(user, address) or (is_row and user.result.startswith("%arrayidx")):
            yield from _uses(frame, user, is_row)


def _is_part(part: Statement, whole: Statement) -> bool:
    """A field, an element or a base class, but not `a + i - 1`."""
    if part.opcode != "getelementptr" or not isinstance(index := part.operands[1].value, int):
        return False
    if index == 0 or whole.opcode != "getelementptr":
        return index == 0
    return 0 <= index * part.element.size < addressed_type(whole).size


def _is_accessed(user: Statement, pointer: str) -> bool:
    return any(operand.value == pointer for operand in _pointers_used(user))


def _is_referred_to(user: Statement, pointer: str) -> bool:
    arguments = zip(user.operands[1:], user.passing, strict=False)
    return any(operand.value == pointer and (how.is_reference or how.copied) for operand, how in arguments)


def _is_decay(statement: Statement) -> bool:
    return statement.result.startswith("%arraydecay")


def _may_access_next(frame: Frame) -> bool:
    following = next(each for each in map(frame.neighbour, itertools.count(1)) if each.opcode != "guard")
    referred = (
        operand for operand, how in zip(following.operands[1:], following.passing, strict=False) if how.is_reference
    )
    return any(not isinstance(operand.value, str) for operand in (*_pointers_used(following), *referred))
