"""The values of one LLVM function while it is lowered.

A pure result is kept as an expression and put where it is used. It is given a temporary only if a variable in it is
about to change, if another block needs it, or if it grows large.
"""

from frontends.instructions import variables_in
from frontends.llvm.ir.module import Symbol
from frontends.llvm.ir.syntax import Operand, Statement, addressed_type, name_of, plain_name
from frontends.llvm.lowering.core import constants, member_marks, rivals
from frontends.llvm.lowering.core import expressions as ex
from frontends.llvm.lowering.core.context import Context, is_library
from frontends.llvm.lowering.core.emitter import Emitter
from frontends.llvm.lowering.prepass.survey import ELSEWHERE, Survey
from frontends.program import AccessChecks, Allocate, Assign, Call, Clobber, Constant, Expression, Operation, Variable

_FARTHEST_NAME = 20
"""Loads and offsets between a pointer and the variable after which it is named."""


class Frame(Emitter):
    def __init__(self, context: Context, survey: Survey) -> None:
        super().__init__(context, survey.symbol.link_name, is_library(survey.symbol))
        self.survey = survey
        self.module = survey.symbol.module
        self.is_model = self.module.is_model
        self.marks_members = context.build.marks_members and not self.is_library
        self.values: dict[str, Expression] = {}
        self.shadows: dict[str, Expression] = {}
        """For values that are copied without being used, such as a struct in a register."""
        self.slots: dict[str, Variable] = {}
        self.slot_shadows: dict[Variable, Variable] = {}
        self.unset_reads: set[Statement] = set()
        self.redeclared: set[str] = set()
        """The slots that may be read without a value after their declaration."""
        self.allocations: dict[Statement, Allocate] = {}
        """By the statement that makes the local."""
        self.arrays: dict[str, list[Allocate]] = {}
        """Variable-length arrays, by the saved stack pointer that ends them."""
        self.stack_mark = ""
        self.subscripted: set[str] = set()
        """The addresses of elements whose index was checked against the array's length."""
        self.bounded: set[str] = set()
        """Those of them at which a bad index ends the run."""
        self.extra_arguments: Expression = Constant(0, self.pointer_width)
        self.statements: list[Statement] = []
        self.position = 0
        self._mutable: set[Variable] = set()
        self._pending: list[str] = []
        self._globals: dict[str, Variable | None] = {}

    def start_statements(self, statements: list[Statement]) -> None:
        self.statements = statements
        self._pending.clear()

    def neighbour(self, distance: int) -> Statement:
        index = self.position + distance
        return self.statements[index] if 0 <= index < len(self.statements) else Statement("")

    def add_slot(self, name: str, variable: Variable) -> None:
        self.slots[name] = variable
        self._mutable.add(variable)

    def variable_at(self, pointer: Operand) -> Variable | None:
        """The promoted local or global that `pointer` names."""
        name = name_of(pointer.value)
        if not name.startswith("@"):
            return self.slots.get(name)
        if name not in self._globals:
            self._globals[name] = self.context.promoted(self.symbol(name))
        return self._globals[name]

    def symbol(self, token: str) -> Symbol:
        return self.context.symbol(self.module, token)

    def value(self, operand: Operand) -> Expression:
        if self.marks_members and operand.type.kind == "pointer":
            return member_marks.pointer(self, operand)
        return self.unmarked_value(operand)

    def unmarked_value(self, operand: Operand) -> Expression:
        type, value = operand
        if isinstance(value, str):
            if value[0] == "@":
                return self._address(value)
            # Only unreachable code uses a value before its definition.
            return self.values.get(value) or Constant(0, type.width)
        if isinstance(value, int):
            return ex.constant(value, type.width)
        if value is None:
            return self.arbitrary(type.width, "an undefined value", "indeterminate", type.kind == "pointer")
        result = constants.evaluate(operand, self._address, self.survey.symbol)
        return result or self.arbitrary(type.width, "a constant expression", "approximation")

    def _address(self, token: str) -> Expression:
        symbol = self.symbol(token)
        if symbol.rivals and not symbol.is_function:
            return rivals.address(self.context, symbol)
        address = self.context.need(symbol)
        if symbol.linkage != "extern_weak":
            return address
        is_linked = self.arbitrary(1, f"whether the weak symbol {symbol.name} is linked", "approximation")
        return ex.select(is_linked, address, Constant(0, address.width))

    def define(self, statement: Statement, value: Expression) -> None:
        name = statement.result
        last_use = self.survey.last_use.get(name)
        if last_use is None:
            return
        is_pointer = statement.type.kind == "pointer"
        if isinstance(value, Operation):
            limit = ex.LARGEST_TREE if len(self.survey.users[name]) == 1 else ex.LARGEST_REPEATED
            if ex.node_count(value) > limit:
                value = self.copy(value, is_pointer)
        if last_use != ELSEWHERE:
            self._pending.append(name)
        elif any(variable.is_global or variable in self._mutable for variable in variables_in([value])):
            value = self.copy(value, is_pointer)
        self.values[name] = value

    def before_write(self, target: Variable | None) -> None:
        """Saves the values that still need the old contents of `target`, or with None, of any global."""
        last_use = self.survey.last_use
        self._pending = [name for name in self._pending if last_use[name] > self.position]
        for name in self._pending:
            value = self.values[name]
            if any(each is target or (target is None and each.is_global) for each in variables_in([value])):
                self.values[name] = self.copy(value, self.survey.definitions[name].type.kind == "pointer")

    def emit_call(self, call: Call | Clobber) -> None:
        """Any global may change in it."""
        self.before_write(None)
        self.emit(call)

    def assign(self, target: Variable, value: Expression) -> None:
        if value is not target:
            self.before_write(target)
            self.emit(Assign(target, value))

    def target_for(self, statement: Statement) -> Variable:
        """Where an instruction should put its result: straight into the variable that it is stored to, if any."""
        following = self.neighbour(1)
        target = None
        if following.opcode == "store" and self.survey.only_user(statement.result) is following:
            target = self.variable_at(following.operands[1])
        if target is None or target.is_global:
            target = self.temporary(statement.type.width, statement.type.kind == "pointer")
        else:
            self.before_write(target)
        self.values[statement.result] = target
        return target

    def checks_for(self, pointer: Operand, size: Expression, facet: str, operation: str = "") -> AccessChecks | None:
        if self.is_library:
            return None
        is_member = isinstance(size, Constant) and self._is_member(pointer, size.value)
        return self.access_checks(facet, operation, self.subject(pointer), is_member=is_member)

    def _is_member(self, pointer: Operand, size: int) -> bool:
        """Whether only fields and checked subscripts lead to it, from a variable or a pointer."""
        steps = 0
        while (part := self.survey.definitions.get(name_of(pointer.value))) and part.opcode == "getelementptr":
            is_field = part.selects_field and part.operands[1].value == 0
            if not (is_field or part.result in self.bounded) or size > addressed_type(part).size:
                return False
            pointer, steps = part.operands[0], steps + 1
        return steps > 0

    def subject(self, pointer: Operand) -> str:
        """The source's name for what `pointer` leads to."""
        value = pointer.value
        for _ in range(_FARTHEST_NAME):
            name = name_of(value)
            if name.startswith("@"):
                symbol = self.context.linker.resolve(self.module, name)
                return symbol.module.debug.variable(symbol.debug).name if symbol.is_defined else symbol.name
            if name in self.survey.body.declarations:
                return self.module.debug.name(self.survey.body.declarations[name])
            statement = value if isinstance(value, Statement) else self.survey.definitions.get(name)
            if statement is None or statement.opcode not in ("load", "getelementptr"):
                break
            if statement.selects_field:
                return self._field_name(name)
            value = statement.operands[0].value
        return ""

    def _field_name(self, token: str) -> str:
        """Clang names a field's address after the field, and adds digits to make the name unique."""
        name = plain_name(token) if token else ""
        stems = (name[:end] for end in range(len(name.rstrip("0123456789")), len(name) + 1))
        found = [stem for stem in stems if stem in self.module.debug.member_names]
        return found[0] if len(found) == 1 else ""
