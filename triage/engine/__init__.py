"""Decides the checks of a program with several deciders that take turns. Start at `portfolio.py`."""
