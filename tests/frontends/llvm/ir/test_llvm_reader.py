"""IR that Clang would not write for us: by hand, from old compilers, and damaged."""

import contextlib
import random
import re

import pytest
from interpreter import Run
from lowered import failures, load

from frontends.errors import InputError
from frontends.llvm import loading
from frontends.llvm.ir.reprint import reprint

MODULE = r"""
%"a pair" = type <{ i8, i33 }>
@"odd, !name" = internal global %"a pair" <{ i8 1, i33 -2 }>
@table = constant [2 x ptr] [ptr getelementptr (i8, ptr @text, i64 1), ptr null]
@text = constant [4 x i8] c"a\22;\00"
declare {i7, i1} @llvm.sadd.with.overflow.i7(i7, i7)
declare i32 @__VERIFIER_nondet_int()
define void @show(i64) { ret void }
define i32 @main() {
  %n = call i32 @__VERIFIER_nondet_int()
  br label %"the loop"
"the loop":
  %a = phi i64 [1, %0], [%b, %"the loop"]
  %b = phi i64 [2, %0], [%a, %"the loop"]
  %i = phi i3 [0, %0], [%next, %"the loop"]
  %next = add nuw i3 %i, 1
  %sum = add i64 %a, 10
  switch i3 %next, label %"the loop" [i3 -4, label %done  i3 -3, label %done]
done:
  call void @show(i64 %sum)
  %field = getelementptr %"a pair", ptr @"odd, !name", i32 0, i32 1
  %wide = load i33, ptr %field
  %zext = zext i33 %wide to i64
  tail call void @show(i64 noundef %zext)
  %both = call {i7, i1} @llvm.sadd.with.overflow.i7(i7 60, i7 4)
  %flag = extractvalue {i7, i1} %both, 1
  %pointer = load ptr, ptr @table
  %byte = load i8, ptr %pointer
  %chosen = select i1 %flag, i8 %byte, i8 poison
  %frozen = freeze i8 %chosen
  %shown = sext i8 %frozen to i64
  call void @show(i64 %shown)
  %quotient = sdiv exact i32 7, %n
  ret i32 %quotient
}"""


def test_hand_written_ir(tmp_path):
    run = Run(load(tmp_path, {"main.ll": MODULE}))
    assert (run.shown, failures(run)) == ([12, 2**33 - 2, ord('"')], ["division_by_zero"])


def test_typed_pointers_of_old_compilers(tmp_path):
    text = """
        define i32 @main() {
          %cells = alloca [2 x i32]
          %past = getelementptr [2 x i32], [2 x i32]* %cells, i32 0, i32 2
          store i32 0, i32* %past
          ret i32 0
        }"""
    assert failures(Run(load(tmp_path, {"main.ll": text}))) == ["mem_access write"]


def test_an_instruction_that_we_do_not_know_is_a_cut(tmp_path):
    text = "define i32 @main() {\n %v = add <vscale x 2 x i32> zeroinitializer, zeroinitializer\n ret i32 0\n}"
    assert Run(load(tmp_path, {"main.ll": text})).end == "cut: the instruction `add`, which is not supported"


@pytest.mark.parametrize("seed", range(4))
def test_damaged_ir_is_lowered_or_refused(tmp_path, seed, monkeypatch):
    def read_here(source, build):  # A process for each would take a minute.
        try:
            return reprint(source.path.read_bytes(), False, "x86_64-linux-gnu")
        except RuntimeError as error:
            raise InputError(str(error)) from None

    monkeypatch.setattr(loading, "_read_ir", read_here)
    generator, words = random.Random(seed), re.split(r'("[^"]*"|[-%@\w.]+)', MODULE)
    others = ["undef", "poison", "null", "0", "-1", "i1", "i4096", "{}", "<2 x i8>", "half", "ptr", "[0 x i8]", "weak"]
    loaded = 0
    for _ in range(150):
        old, new = generator.choice(words[1::2]), generator.choice(generator.choice((words[1::2], others)))
        chance = generator.choice((0.3, 1))
        text = "".join(new if word == old and generator.random() < chance else word for word in words)
        with contextlib.suppress(InputError):
            loaded += bool(load(tmp_path, {"main.ll": text}))
    assert loaded
