"""Holds a pointer to the member of a struct that it was taken from. Start at `member_bounds.py`."""
