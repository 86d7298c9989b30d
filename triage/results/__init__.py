"""Verdicts from the engine's answers, and finished logs: their excerpts and baselines. Start at `verdicts.py`."""
