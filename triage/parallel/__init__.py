"""Runs the engine in other processes, within the limits, and loses nothing that they decide."""
