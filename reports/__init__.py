"""Verdict records, written out. Private: the public API is `triage`."""
