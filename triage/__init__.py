"""Confirm or refute the alarms of C static analyzers."""
