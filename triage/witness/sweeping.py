"""What looking for leaks costs a run. One sweep may go over the whole heap, and take as long as thousands of steps."""

from triage.machine.state import State
from triage.machine.sweeps import Sweep

_WORK_PER_OBJECT = 8


def work_of(sweep: Sweep, state: State, goals: int) -> int:
    looks = sweep.fault.bit & goals and state.evaluate(sweep.condition) != 0
    return _WORK_PER_OBJECT * len(state.heap.births) if state.heap and looks else 0
