"""Runs witnesses on a native build of the program: a check on a verdict that owes nothing to the engine."""
