"""Concrete runs, which need no solver and only confirm.

Start at `random_testing.py`. Some of its runs also make allocations fail, by `fault_injection.py`.
"""
