"""Runs the whole program on ranges and linear relations instead of values. It only refutes."""
