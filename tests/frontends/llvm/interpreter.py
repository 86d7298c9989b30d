"""Runs a lowered program on concrete values, as plainly as possible. It shares no code with the engine."""

import bisect
import math
import operator
import struct
from dataclasses import dataclass, field

from frontends import program as p


def signed(value, width):
    return value - (value >> (width - 1) << width)


def to_float(bits, width):
    return struct.unpack("<f" if width == 32 else "<d", bits.to_bytes(width // 8, "little"))[0]


def to_bits(number, width):
    try:
        return int.from_bytes(struct.pack("<f" if width == 32 else "<d", number), "little")
    except OverflowError:
        return to_bits(math.copysign(math.inf, number), width)


def _quotient(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1) if b else (1 if a < 0 else -1)


_UNSIGNED = {name: getattr(operator, name) for name in ("add", "sub", "mul", "xor", "eq", "ne")}
_UNSIGNED |= {"and": operator.and_, "or": operator.or_, "ptradd": operator.add, "ult": operator.lt, "ule": operator.le}
_UNSIGNED |= {"udiv": lambda a, b: a // b if b else -1, "urem": lambda a, b: a % b if b else a, "zext": int}
_UNSIGNED |= {"trunc": int, "select": lambda test, a, b: a if test else b}
_SIGNED = {"sdiv": _quotient, "srem": lambda a, b: a - _quotient(a, b) * b, "slt": operator.lt, "sle": operator.le}
_SIGNED |= {"sext": int}
_FLOAT = {"fadd": operator.add, "fsub": operator.sub, "fmul": operator.mul, "fresize": float}
_FLOAT |= {"fdiv": lambda a, b: a / b if b else a * math.copysign(math.inf, b)}
_FLOAT |= {"fsqrt": lambda a: math.sqrt(a) if a >= 0 else math.nan}
_FROM_FLOAT = {"feq": operator.eq, "flt": operator.lt, "fle": operator.le, "funordered": lambda a, b: a != a or b != b}
_FROM_FLOAT |= dict.fromkeys(("fptosi", "fptoui"), lambda a: int(a) if math.isfinite(a) else 0)


def apply(name, values, given, width):
    if name in _UNSIGNED:
        return _UNSIGNED[name](*values)
    if name in _SIGNED:
        return _SIGNED[name](*(signed(value, given) for value in values))
    if name in ("shl", "lshr", "ashr"):
        value, amount = values[0], min(values[1], width)
        return value << amount if name == "shl" else (signed(value, width) if name == "ashr" else value) >> amount
    if name in ("sitofp", "uitofp"):
        return to_bits(float(signed(values[0], given) if name == "sitofp" else values[0]), width)
    floats = [to_float(value, given) for value in values]
    return to_bits(_FLOAT[name](*floats), width) if name in _FLOAT else _FROM_FLOAT[name](*floats)


class Ended(Exception):
    pass


@dataclass
class Object:
    start: int
    data: bytearray
    shadow: bytearray
    read_only: bool = False
    on_heap: bool = False
    live: bool = True


@dataclass
class Frame:
    blame: p.AccessChecks | None
    values: dict = field(default_factory=dict)
    objects: dict = field(default_factory=dict)


class Run:
    """`inputs` go to the inputs in order, and `guesses` to the approximations; after them, all is zero."""

    def __init__(self, program, inputs=(), guesses=(), steps=3_000_000):
        self.program, self.steps = program, steps
        self.supply = {"input": iter(inputs), "approximation": iter(guesses)}
        self.shown, self.failed, self.doubted, self.approximated, self.clobbers = [], [], [], [], []
        """`shown` has the arguments of each call of `show`."""
        self.globals, self.objects, self.starts = dict(program.variables), [], []
        self.addresses = {name: self.make(0).start for name in program.functions}
        self.functions = {address: program.functions[name] for name, address in self.addresses.items()}
        made = {name: self.make(each.size, read_only=each.read_only) for name, each in program.objects.items()}
        self.addresses |= {name: each.start for name, each in made.items()}
        size = program.pointer_width // 8
        for name, each in program.objects.items():
            if isinstance(each.data, bytes):
                made[name].data[: len(each.data)] = each.data
            for at, (symbol, addend) in each.pointers.items():
                made[name].data[at : at + size] = (self.addresses[symbol] + addend).to_bytes(size, "little")
        try:
            self.call(program.functions[program.start], (), None)
            self.end = "return"
        except Ended as ended:
            (self.end,) = ended.args

    def make(self, size, shadow=255, **options):
        start = (self.starts[-1] + len(self.objects[-1].data) + 127) // 64 * 64 if self.starts else 4096
        self.objects.append(Object(start, bytearray(size), bytearray([shadow]) * size, **options))
        self.starts.append(start)
        return self.objects[-1]

    def find(self, pointer):
        found = self.objects[bisect.bisect(self.starts, pointer) - 1]
        return found, pointer - found.start

    def any_value(self, source):
        if source.role == "approximation":
            self.approximated.append(source.name)
        return next(self.supply[source.role], 0) if source.role in self.supply else 0

    def value(self, expression, frame):
        kind = type(expression)
        if kind is p.Variable:
            return (self.globals if expression.is_global else frame.values)[expression]
        if kind is p.Operation:
            name, width, operands = expression
            values = [self.value(operand, frame) for operand in operands]
            return apply(name, values, operands[0].width, width) & ((1 << width) - 1)
        return expression.value if kind is p.Constant else self.addresses[expression.symbol]

    def set(self, target, value, frame):
        (self.globals if target.is_global else frame.values)[target] = value & ((1 << target.width) - 1)

    def fault(self, checks, pointer):
        how = "null" if pointer < 4096 else "invalid" if self.find(pointer)[0].live else "dangling"
        self.failed += [getattr(checks, how)] if checks else []
        raise Ended("fault")

    def call(self, function, arguments, blame):
        frame = Frame(blame)
        if function.name == "show":
            self.shown.append(arguments[0])
        for parameter, argument in zip(function.parameters, arguments, strict=False):
            self.set(parameter, argument, frame)
        block = function.blocks[0]
        while True:
            for instruction in block.instructions:
                self.execute(instruction, frame)
            self.steps -= len(block.instructions) + 1
            match block.terminator if self.steps > 0 else None:
                case p.Jump(successor):
                    block = function.blocks[successor]
                case p.Branch(condition, then, otherwise):
                    block = function.blocks[then if self.value(condition, frame) else otherwise]
                case p.Return(result):
                    for allocation in list(frame.objects):
                        self.execute(p.Release(allocation), frame)
                    return self.value(result, frame) if result else 0
                case p.Cut(reason):
                    raise Ended(f"cut: {reason}")
                case other:
                    raise Ended("stop" if other else "out of steps")

    def execute(self, step, frame):
        match step:
            case p.Assign(target, value):
                self.set(target, self.value(value, frame), frame)
            case p.Input(target, source):
                self.set(target, self.any_value(source), frame)
            case p.Assume(condition):
                if not self.value(condition, frame):
                    raise Ended("assumption")
            case p.Verify(condition, check):
                if not self.value(condition, frame):
                    self.failed.append(check)
                    if check.fatal:
                        raise Ended("fault")
            case p.Call(target, callee, arguments, _, checks):
                address = self.value(callee, frame)
                if address not in self.functions:
                    self.fault(checks or frame.blame, address)
                values = [self.value(argument, frame) for argument in arguments]
                result = self.call(self.functions[address], values, checks or frame.blame)
                if target:
                    self.set(target, result, frame)
            case p.Allocate(target, size, on_heap, contents):
                if step.exclusive:
                    self.execute(p.Release(step), frame)
                made = self.make(self.value(size, frame), 0 if contents else 255, on_heap=on_heap)
                frame.objects.setdefault(step, []).extend([] if on_heap else [made])
                self.set(target, made.start, frame)
            case p.Release(allocation):
                for made in frame.objects.pop(allocation, ()):
                    made.live = False
            case p.Clobber():
                self.clobbers.append(step)
                self.doubted += step.checks
            case p.Doubt(checks):
                self.doubted += checks
            case _:
                self.use_pointer(step, self.value(step.pointer, frame), frame)

    def use_pointer(self, step, pointer, frame):
        found, at = self.find(pointer)
        room = len(found.data) - at if found.live and 0 <= at <= len(found.data) else 0
        size = self.value(step.size, frame) if hasattr(step, "size") else 0
        cells = found.shadow if getattr(step, "shadow", False) else found.data
        match step:
            case p.Access(writes=writes, checks=checks):
                if size and (size > room or (writes and found.read_only)):
                    self.fault(checks or frame.blame, pointer)
            case p.Load(target):
                self.set(target, int.from_bytes(cells[at : at + target.width // 8], "little"), frame)
            case p.Store(_, value):
                cells[at : at + value.width // 8] = self.value(value, frame).to_bytes(value.width // 8, "little")
            case p.Copy(_, origin) if size:
                other, start = self.find(self.value(origin, frame))
                found.data[at : at + size] = other.data[start : start + size]
                found.shadow[at : at + size] = other.shadow[start : start + size]
            case p.Fill(_, _, byte) if size:
                is_any = isinstance(byte, p.Source)
                number = self.any_value(byte) % 256**size if is_any else self.value(byte, frame)
                found.data[at : at + size] = number.to_bytes(size, "little") if is_any else bytes([number]) * size
                found.shadow[at : at + size] = b"\xff" * size
            case p.Free(_, checks) if pointer:
                if at or not found.on_heap or not found.live:
                    self.fault(checks or frame.blame, pointer)
                found.live = False
            case p.Measure(target):
                self.set(target, room, frame)
