"""Abstract interpretation of the whole program, with no solver. It only refutes. Start at `range_analysis.py`."""
