"""From an alarm to the checks that it may mean. `locating.py` finds its statement; then read `matching.py`."""
