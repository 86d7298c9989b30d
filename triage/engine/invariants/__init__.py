"""Refutes targets by inductive invariants over regions: one function with all that it calls, or the whole program.

Start at `prover.py`, which tries the regions that `planner.py` queues. For each, `fixpoint.py` grows `cubes.py` by
following paths between them with `walker.py`, and `checker.py` has z3 prove the result again. Nothing here confirms.
"""
