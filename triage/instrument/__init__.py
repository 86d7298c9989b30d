"""Adds to a program the checks that the compiler does not emit, and changes what some runs do.

Start at `new_checks.py`, which adds one test, then `size_arguments.py`, the smallest example.
"""
