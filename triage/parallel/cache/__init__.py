"""What earlier runs have decided, kept for as long as the code that it depends on is unchanged.

Start at `stored_outcomes.py`. `keys.py` works out what each check depends on.
"""
