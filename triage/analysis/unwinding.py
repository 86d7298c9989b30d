"""Bounds each loop by a counter. What remains of the bound is then a variable that interpolants constrain."""

from dataclasses import replace

from frontends import program as ir
from triage.analysis.cfg import Flow

COUNTER_WIDTH = 64
"""No run is long enough to wrap such a counter around."""


def describe_bound(times: int) -> str:
    return f"at most {times} iteration{'s' * (times != 1)} of each loop and recursion"


def unwind(program: ir.Program, times: int) -> ir.Program:
    functions = {name: _unwind(function, times) for name, function in program.functions.items()}
    return replace(program, functions=functions)


def _unwind(function: ir.Function, times: int) -> ir.Function:
    flow = Flow(function)
    counters = {head: ir.Variable(f"iterations.{head}", COUNTER_WIDTH) for _, head in flow.back_edges}
    blocks = list(function.blocks)

    def add(instructions: list[ir.Instruction], terminator: ir.Terminator) -> int:
        blocks.append(ir.Block(instructions, terminator))
        return len(blocks) - 1

    def edge(origin: int, head: int) -> int:
        counter = counters.get(head)
        if counter is None:
            return head
        if (origin, head) not in flow.back_edges:
            return add([ir.Assign(counter, ir.Constant(0, COUNTER_WIDTH))], ir.Jump(head))
        cut = add([], ir.Cut(describe_bound(times), function.blocks[head].location, (head,), is_bound=True))
        count = ir.Assign(counter, ir.Operation("add", COUNTER_WIDTH, (counter, ir.Constant(1, COUNTER_WIDTH))))
        return add([count], ir.Branch(ir.Operation("ule", 1, (counter, ir.Constant(times, COUNTER_WIDTH))), head, cut))

    for index in flow.postorder if counters else ():
        end = blocks[index].terminator
        if isinstance(end, ir.Jump):
            end = ir.Jump(edge(index, end.successor))
        elif isinstance(end, ir.Branch):
            end = end._replace(then=edge(index, end.then), otherwise=edge(index, end.otherwise))
        blocks[index] = replace(blocks[index], terminator=end)
    # A jump into the middle of a loop skips its head.
    resets: list[ir.Instruction] = [ir.Assign(counter, ir.Constant(0, COUNTER_WIDTH)) for counter in counters.values()]
    blocks[0] = replace(blocks[0], instructions=resets + blocks[0].instructions)
    return replace(function, blocks=blocks)
