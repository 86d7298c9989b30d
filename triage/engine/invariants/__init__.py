"""The search that only refutes: invariants for loops, over regions of the program."""
