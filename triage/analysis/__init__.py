"""Static facts about a program: graphs, points-to sets, side effects and slices. Start at `mod_ref.py`."""
