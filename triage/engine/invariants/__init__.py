"""Inductive invariants over regions, checked again by z3. They only refute. Start at `prover.py`."""
