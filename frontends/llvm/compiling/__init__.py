"""Runs the bundled Clang. Start at `sources`, which says how each file is compiled, and go on to `clang`."""
