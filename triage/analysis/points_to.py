"""Which objects each value may point to, for the whole program: by inclusion, blind to flow and to fields.

This is Andersen's analysis ("Program Analysis and Specialization for the C Programming Language", 1994), with the call
graph found on the way. Integers carry addresses too, so casts and byte-wise copies are covered.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias

from frontends import program as ir
from frontends.instructions import bits_of, instructions_of, results_of, root_of

Site = str | ir.Allocate
"""The name of a global object or a function, or the instruction that makes an object."""

SiteSet: TypeAlias = int
"""A set of abstract objects: bit `i` stands for `PointsTo.sites[i]`. A plain integer, for speed."""

EXTERNAL: SiteSet = 1
"""Memory that belongs to code we cannot see. A pointer to it may also point to anything that such code knows of."""

_Holder = ir.Variable | ir.Function
"""A function holds its results."""
_Origins = tuple[SiteSet, list[_Holder]]
NULL_REACH = 1 << 16
"""An address that is no further from 0 is taken for null with an offset."""
_TESTS = frozenset({"eq", "ne", "ult", "ule", "slt", "sle", "feq", "flt", "fle", "funordered"})


class PointsTo:
    def __init__(self, program: ir.Program) -> None:
        self._program = program
        self.sites: list[Site] = [""]
        self._bits: dict[Site, SiteSet] = {}
        self.functions: dict[str, ir.Function] = {}
        """Those that may run."""
        self.held: dict[_Holder, SiteSet] = defaultdict(int)
        self.contents = [EXTERNAL]
        """By index: what the pointers inside each object may point to."""
        self.code: SiteSet = 0
        self.read_only: SiteSet = 0
        self.outside = EXTERNAL
        """What unseen code knows of."""
        self._pending: list[ir.Function] = []
        self._moves: list[tuple[_Holder, _Origins]] = []
        self._loads: list[tuple[ir.Variable, _Origins]] = []
        self._stores: list[tuple[_Origins, _Origins]] = []
        self._copies: list[tuple[_Origins, _Origins]] = []
        self._indirect: list[ir.Call] = []
        self._clobbers: list[ir.Clobber] = []
        self.unseen_calls: dict[ir.Call, ir.Clobber] = {}
        """The calls through pointers that may lead to unseen code, each with what that code may do."""
        self._bound: set[tuple[ir.Call | None, ir.Function]] = set()
        self._loaded: dict[SiteSet, SiteSet] = {}
        self._solve()

    def bit(self, site: Site) -> SiteSet:
        bit = self._bits.get(site)
        if bit is None:
            bit = self._bits[site] = 1 << len(self.sites)
            self.sites.append(site)
            self.contents.append(0)
            if isinstance(site, str) and site not in self._program.objects:
                self.code |= bit
        return bit

    def index(self, site: Site) -> int:
        return self.bit(site).bit_length() - 1

    def instructions(self) -> Iterator[ir.Instruction]:
        """Of the functions that may run."""
        for function in self.functions.values():
            yield from instructions_of(function)

    def sites_of(self, pointer: ir.Expression) -> SiteSet:
        """The objects that an access through `pointer` may touch."""
        return self._widened(self._value(self._origins(pointer)) or EXTERNAL)

    def may_lead_outside(self, pointer: ir.Expression) -> bool:
        return bool(self._value(self._origins(pointer)) & EXTERNAL)

    def callees(self, call: ir.Call) -> list[ir.Function]:
        if isinstance(call.callee, ir.Address):
            callee = self._program.functions.get(call.callee.symbol)
            return [callee] if callee else []
        return self.functions_in(self.sites_of(call.callee))

    def functions_in(self, mask: SiteSet) -> list[ir.Function]:
        names = (self.sites[index] for index in bits_of(mask & self.code))
        return [self._program.functions[name] for name in names if name in self._program.functions]

    def reached_by(self, clobber: ir.Clobber) -> SiteSet:
        mask = 0
        for pointer in clobber.pointers:
            mask |= self._value(self._origins(pointer))
        if clobber.exported:
            return self.closure(mask | self.outside)
        return self.closure(self._widened(mask))

    def _widened(self, mask: SiteSet) -> SiteSet:
        return mask | self.outside if mask & EXTERNAL else mask

    def closure(self, mask: SiteSet) -> SiteSet:
        """With all that they lead to."""
        new = mask
        while new:
            new = self._load(new) & ~mask
            mask |= new
        return mask

    def _load(self, mask: SiteSet) -> SiteSet:
        result = self._loaded.get(mask)
        if result is None:
            result = 0
            for index in bits_of(mask):
                result |= self.contents[index]
            self._loaded[mask] = result
        return result

    def _origins(self, expression: ir.Expression) -> _Origins:
        mask = 0
        holders: list[_Holder] = []
        pending = [expression]
        while pending:
            part = pending.pop()
            if type(part) is ir.Variable:
                holders.append(part)
            elif type(part) is ir.Address:
                mask |= self.bit(part.symbol)
            elif type(part) is ir.Operation and part.operator not in _TESTS:
                is_offset = part.operator == "ptradd" and not isinstance(part.operands[0], ir.Constant)
                pending += part.operands[:1] if is_offset else part.operands
        return mask, holders

    def _pointer_origins(self, pointer: ir.Expression) -> _Origins:
        """A fixed address leads outside, as to a table of functions in ROM."""
        root = root_of(pointer)
        if isinstance(root, ir.Constant) and NULL_REACH < root.value < (1 << root.width) - NULL_REACH:
            return EXTERNAL, []
        return self._origins(pointer)

    def _value(self, origins: _Origins) -> SiteSet:
        mask, holders = origins
        for holder in holders:
            mask |= self.held[holder]
        return mask

    def _solve(self) -> None:
        for name, data in self._program.objects.items():
            index = self.index(name)
            for symbol, _ in data.pointers.values():
                bit = self.bit(symbol)
                self.contents[index] |= bit
            self.contents[index] |= EXTERNAL if isinstance(data.data, ir.Source) else 0
            self.read_only |= 1 << index if data.read_only else 0
            self.outside |= 1 << index if data.exported else 0
        self._bind(None, self._program.functions[self._program.start])
        before = None
        while self._pending or before != (now := self._progress()):
            before = None if self._pending else now
            while self._pending:
                self._read(self._pending.pop())
            self._propagate()
            self._note_unseen_calls()
        self._loaded.clear()

    def _progress(self) -> object:
        return dict(self.held), self.contents[:], self.outside, len(self._bound), len(self._clobbers)

    def _note_unseen_calls(self) -> None:
        for call in self._indirect:
            if call not in self.unseen_calls and self._value(self._pointer_origins(call.callee)) & EXTERNAL:
                clobber = self.unseen_calls[call] = ir.Clobber(call.arguments, ir.Source("", call.location), True)
                self._clobbers.append(clobber)
                if call.target is not None:
                    self.held[call.target] |= EXTERNAL

    def _propagate(self) -> None:
        self._loaded.clear()
        held = self.held
        for holder, origins in self._moves:
            held[holder] |= self._value(origins)
        self._moves.reverse()
        for variable, origins in self._loads:
            held[variable] |= self._load(self._widened(self._value(origins)))
        stored: dict[SiteSet, SiteSet] = defaultdict(int)
        for pointer, value in self._stores:
            stored[self._value(pointer)] |= self._value(value)
        for pointer, origin in self._copies:
            stored[self._value(pointer)] |= self._load(self._widened(self._value(origin)))
        for clobber in self._clobbers:
            reached = self.reached_by(clobber)
            stored[reached & ~EXTERNAL] |= EXTERNAL
            self.outside |= reached
            for callback in self.functions_in(reached):
                self._bind(None, callback)
            for variable in self._program.exported if clobber.exported else ():
                held[variable] |= EXTERNAL
        for mask, addresses in stored.items():
            for index in bits_of(self._widened(mask) & ~self.read_only) if addresses else ():
                self.contents[index] |= addresses
        self.outside = self.closure(self.outside)
        for variable in self._program.exported:
            self.outside |= held[variable]
        for call, function in self._bound:
            self.outside |= held[function] if call is None else 0
        for call in self._indirect:
            for callee in self.callees(call):
                self._bind(call, callee)

    def _bind(self, call: ir.Call | None, callee: ir.Function) -> None:
        """No `call` means that unseen code calls it."""
        if (call, callee) in self._bound:
            return
        self._bound.add((call, callee))
        if callee.name not in self.functions:
            self.functions[callee.name] = callee
            self._pending.append(callee)
        if call is None:
            for parameter in callee.parameters:
                self.held[parameter] |= EXTERNAL
            return
        for parameter, argument in zip(callee.parameters, call.arguments, strict=False):
            self._move(parameter, argument)
        if call.target is not None:
            self._moves.append((call.target, (0, [callee])))

    def _move(self, holder: _Holder, value: ir.Expression) -> None:
        if type(value) is not ir.Constant:
            self._moves.append((holder, self._origins(value)))
        elif isinstance(holder, ir.Variable) and holder.is_pointer and self._pointer_origins(value)[0]:
            self.held[holder] |= EXTERNAL

    def _read(self, function: ir.Function) -> None:
        for result in results_of(function):
            self._move(function, result)
        for item in instructions_of(function):
            if isinstance(item, ir.Assign):
                self._move(item.target, item.value)
            elif isinstance(item, ir.Load) and not item.shadow:
                self._loads.append((item.target, self._pointer_origins(item.pointer)))
            elif isinstance(item, ir.Store) and not item.shadow:
                self._stores.append((self._origins(item.pointer), self._origins(item.value)))
            elif isinstance(item, ir.Copy):
                self._copies.append((self._origins(item.pointer), self._origins(item.origin)))
            elif isinstance(item, ir.Fill) and isinstance(item.byte, ir.Source):
                self._stores.append((self._origins(item.pointer), (EXTERNAL, [])))
            elif isinstance(item, ir.Input) and (item.target.is_pointer or item.source.may_hide_pointer):
                self.held[item.target] |= EXTERNAL if item.source.role != "indeterminate" else 0
            elif isinstance(item, ir.Allocate):
                self.held[item.target] |= self.bit(item)
            elif isinstance(item, ir.Clobber):
                self._clobbers.append(item)
            elif isinstance(item, ir.Call):
                self._read_call(item, function)

    def _read_call(self, call: ir.Call, caller: ir.Function) -> None:
        if not isinstance(call.callee, ir.Address):
            self._indirect.append(call)
            return
        for callee in self.callees(call):
            self._bind(call, callee)
            if caller.name == self._program.start and callee.name in self._program.entries:
                # Whoever calls an entry point may hand its result back later.
                self._stores.append(((EXTERNAL, []), (0, [callee])))
