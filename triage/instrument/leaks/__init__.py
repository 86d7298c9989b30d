"""Checks for lost heap blocks. A `Watch` is one question, and `placing.py` puts it into the program."""
