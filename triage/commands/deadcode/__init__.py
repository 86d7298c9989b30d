"""`triage deadcode`: every block is a target. Start at `find_dead_code.py`."""
