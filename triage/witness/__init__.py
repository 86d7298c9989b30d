"""Turns a failing run into what the user sees: its inputs, its steps, and C text for its conditions.

Start at `runner.py`, which runs the program on concrete inputs, then `trace_text.py`. `native/` replays a real build.
"""
