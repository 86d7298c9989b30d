"""Runs a witness in a native build with sanitizers. Start at `native_build.py`."""
