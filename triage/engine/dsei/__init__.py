"""Dynamic symbolic execution with interpolation."""
