"""The code that no run reaches."""
