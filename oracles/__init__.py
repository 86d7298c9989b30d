"""Holds the product's verdicts against native runs of a project's own tests. Run `python -m oracles --help`."""
