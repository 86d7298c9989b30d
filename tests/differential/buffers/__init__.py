"""Random loops over arrays, strings and the heap, with off-by-one faults.

Their inputs are too many to try them all, so native runs only sample them. What a sample shows must not be refuted.
"""
