"""What the engine is asked and what it answers, as plain data. Start at `outcomes.py`."""
