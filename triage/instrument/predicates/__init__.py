"""Checks for the alarms that the compiler has none for.

A copy of the source gets a call that evaluates the predicate, and each such call becomes a check that is not fatal.
"""
