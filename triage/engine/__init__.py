"""Decides the checks of a program, with several deciders that take turns.

`portfolio.py` lists them: start there. `decider.py` is their interface, `scheduler.py` shares the time among them, and
they tell each other what is settled through `target_status.py`. Each lives in a package of its own, which knows none
of the others, and has its knobs in `tuning`.
"""
