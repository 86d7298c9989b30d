"""Adds to a program what the leak alarms need: see docs/leaks.md."""
