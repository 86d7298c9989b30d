"""Dynamic symbolic execution with interpolation, from the entry. It confirms and refutes. Start at `search.py`."""
