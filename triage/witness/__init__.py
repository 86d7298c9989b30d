"""From a failing run to its inputs, steps and text. Start at `runner.py`, then `trace_text.py`."""
