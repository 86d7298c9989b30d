"""Checks for an alarm's own predicate, compiled into a copy of its source. Start at `plans.py`."""
