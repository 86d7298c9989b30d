"""Concrete runs, which only confirm. Start at `random_testing.py`."""
