"""What earlier runs have decided. Start at `stored_outcomes.py`."""
