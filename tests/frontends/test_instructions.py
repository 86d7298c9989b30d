"""What the analyses read off an instruction's fields."""

import pytest

from frontends import program as ir
from frontends.instructions import checks_of, operands
from frontends.kinds import KINDS, Kind

A, B, C = (ir.Variable(name, 64) for name in "abc")
ONE = ir.Constant(1, 64)
SOURCE = ir.Source("input", ir.NOWHERE)
CHECK = ir.Check(0, Kind.ASSERTION, ir.NOWHERE, "main", True)


@pytest.mark.parametrize(
    ("item", "read", "checks"),
    [
        (ir.Assign(A, ONE), (ONE,), ()),
        (ir.Input(A, SOURCE), (), ()),
        (ir.Verify(A, CHECK), (A,), (CHECK,)),
        (ir.Copy(A, B, C), (A, B, C), ()),
        (ir.Fill(A, B, ONE), (A, B, ONE), ()),
        (ir.Fill(A, B, SOURCE), (A, B), ()),
        (ir.Call(A, B, (C, ONE), ir.NOWHERE), (B, C, ONE), ()),
        (ir.Clobber((A,), SOURCE, False, (CHECK,)), (A,), (CHECK,)),
        (ir.Sweep(A, (B,), CHECK, None), (A, B), (CHECK,)),
    ],
)
def test_an_instruction_tells_its_operands_and_checks(item, read, checks):
    assert (operands(item), checks_of(item)) == (read, checks)


def test_a_terminator_tells_its_operands():
    ends = ir.Return(None), ir.Return(A), ir.Branch(B, 1, 2), ir.Cut("why", ir.NOWHERE, (1,))
    assert list(map(operands, ends)) == [(), (A,), (B,), ()]


def test_each_kind_has_a_row():
    assert set(KINDS) == set(Kind)
