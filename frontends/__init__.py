"""What users bring, turned into plain data. Private: the public API is `triage`."""
