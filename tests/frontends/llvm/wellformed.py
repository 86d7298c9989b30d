"""Asserts what `frontends/program.py` promises of every lowered program."""

import dataclasses

from frontends import program as p

_TESTS = {"eq", "ne", "ult", "ule", "slt", "sle", "feq", "flt", "fle", "funordered"}
_CONVERSIONS = {"fptosi", "fptoui", "sitofp", "uitofp", "fresize"}


def assert_well_formed(program):
    assert all(check.id == index for index, check in enumerate(program.checks))
    symbols = program.functions.keys() | program.objects.keys()
    for each in program.objects.values():
        assert not isinstance(each.data, bytes) or len(each.data) <= each.size, each.name
        assert all(symbol in symbols for symbol, _ in each.pointers.values()), each.name
    for function in program.functions.values():
        written = {getattr(step, "target", None) for block in function.blocks for step in block.instructions}
        known = (written | set(function.parameters), program.variables, symbols)
        for block in function.blocks:
            try:
                _check_block(block, len(function.blocks), known, program)
            except AssertionError as error:
                raise AssertionError(f"{function.name} near {block.location}: {error}") from error


def _check_block(block, count, known, program):
    end = block.terminator
    successors = {p.Jump: end[:1], p.Branch: end[1:3], p.Cut: getattr(end, "successors", None) or ()}
    assert all(0 < successor < count for successor in successors.get(type(end), ()))
    accessed = []
    for step in (*block.instructions, end):
        parts = step if isinstance(step, tuple) else [getattr(step, each.name) for each in dataclasses.fields(step)]
        for part in parts:
            for expression in part if type(part) is tuple else (part,):
                _check_expression(expression, known, 1)
        assert not hasattr(step, "condition") or step.condition.width == 1, step
        assert not hasattr(step, "pointer") or step.pointer.width == program.pointer_width, step
        if isinstance(step, p.Assign):
            assert step.target.width == step.value.width, step
        elif isinstance(step, p.Access):
            accessed.append(step.pointer)
        elif isinstance(step, p.Load | p.Store):
            assert accessed[-1:] == [step.pointer], step
            assert (step.target if isinstance(step, p.Load) else step.value).width in range(8, 2041, 8), step
        elif isinstance(step, p.Copy | p.Fill):
            assert step.pointer in accessed[-2:] and getattr(step, "origin", step.pointer) in accessed[-2:], step
        elif (
            isinstance(step, p.Call) and isinstance(step.callee, p.Address) and step.callee.symbol in program.functions
        ):
            assert step.checks or len(step.arguments) == len(program.functions[step.callee.symbol].parameters), step


def _check_expression(expression, known, depth):
    local_variables, global_variables, symbols = known
    assert depth <= 50
    if isinstance(expression, p.Variable):
        assert expression.width and expression in (global_variables if expression.is_global else local_variables)
    elif isinstance(expression, p.Constant):
        assert expression.width and 0 <= expression.value < 1 << expression.width, expression
    elif isinstance(expression, p.Address):
        assert expression.symbol in symbols, expression
    elif isinstance(expression, p.Operation):
        name, width, operands = expression
        widths = [operand.width for operand in operands]
        if name in _TESTS:
            assert width == 1 and widths[0] == widths[1], expression
        elif name in ("zext", "sext", "trunc"):
            assert widths[0] > width if name == "trunc" else widths[0] < width, expression
        elif name == "select":
            assert widths == [1, width, width], expression
        else:
            assert name in _CONVERSIONS or set(widths) == {width}, expression
        for operand in operands:
            _check_expression(operand, known, depth + 1)
