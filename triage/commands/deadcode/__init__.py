"""`triage deadcode`: every block is a target, and one that no run reaches is dead. Start at `find_dead_code.py`.

Outcomes pass from `source_blocks.py` to statements (`pieces.py`), to ranges (`dead_ranges.py`), to `findings.py`.
"""
