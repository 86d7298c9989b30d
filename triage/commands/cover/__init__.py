"""`triage cover`: the runs that reach blocks, made into a few tests. Start at `write_tests.py`."""
