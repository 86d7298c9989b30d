"""What each instruction means, for every decider but the range analysis. Start at `oracle.py`, then `steps.py`."""
