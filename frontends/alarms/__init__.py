"""Analyzers' output, read into alarms."""
