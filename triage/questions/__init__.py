"""What the engine is asked and what it answers, as plain data that every layer above may use.

Start at `outcomes.py`. `target_set.py` is how the engine holds sets of the checks that it is asked about.
"""
