"""Adds to a program the checks that the compiler does not emit, and changes what some runs do.

The modules and packages here are independent. `size_arguments.py` is the smallest example.
"""
