"""Dynamic symbolic execution with interpolation (DSEI), from the program's entry. It confirms and refutes.

Start at `search.py`, the main algorithm. `edge_summaries.py` and `abduction.py` carry interpolants up the tree, and
`subsumption.py` prunes with them. The deciders that run searches are in `deepening.py` and `directed.py`.
"""
