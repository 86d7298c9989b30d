"""Terms, intervals and the solver chain. Start at `terms.py`, then `solver.py`."""
