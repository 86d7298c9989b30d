"""Writing to `std::cout` and `std::cerr`, whose objects live in a library that we do not have."""

import re

from frontends.llvm.ir.syntax import Statement
from frontends.llvm.lowering.calls import printing
from frontends.llvm.lowering.core.frame import Frame
from frontends.llvm.lowering.core.global_objects import constant_string
from frontends.program import Address

_STREAMS = {f"_ZNSt3__14{name}E" for name in ("cout", "cerr", "clog")}
_TAG = r"(B\d+\w+?)?"
_OPERATOR = rf"_ZNSt3__1ls{_TAG}INS_11char_traitsIcEEEERNS_13basic_ostreamIcT_EES\d_"
_WRITES_TEXT = re.compile(rf"{_OPERATOR}PK[cah]")
_WRITES_VALUE = re.compile(
    rf"{_OPERATOR}[cah]|_ZNSt3__113basic_ostreamIcNS_11char_traitsIcEEE(ls{_TAG}E([bstijlmxyfde]|PKv)|5flushEv)"
    rf"|_ZNSt3__1ls{_TAG}IcNS_11char_traitsIcEENS_9allocatorIcEEEERNS_13basic_ostreamIT_T0_EES\d_RKNS_12basic_string.*"
)
_MANIPULATES = re.compile(rf"_ZNSt3__113basic_ostreamIcNS_11char_traitsIcEEEls{_TAG}EPF.*")


def lower_output(frame: Frame, call: Statement, name: str) -> bool:
    """Returns whether the call is one that only writes a value out, and gives the stream back."""
    if not name.startswith("_ZNSt3__1") or "ostream" not in name or len(call.operands) < 2:
        return False
    stream, last = frame.value(call.operands[1]), call.operands[-1]
    if not isinstance(stream, Address) or stream.symbol not in _STREAMS:
        return False
    if _WRITES_TEXT.fullmatch(name):
        if constant_string(frame.context, text := frame.value(last)) is None:
            printing.read_strings(frame, [(text, None)], "operator<<", frame.access_checks("read", "operator<<"))
    elif not _WRITES_VALUE.fullmatch(name) and not (_MANIPULATES.fullmatch(name) and "@_ZNSt3__1" in str(last.value)):
        return False
    frame.define(call, stream)
    return True
