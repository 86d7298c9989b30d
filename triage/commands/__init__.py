"""Each command as a straight line: load, map, decide, report. Start at `run.py`; `steps` has what they share."""
