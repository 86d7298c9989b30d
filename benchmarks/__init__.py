"""Times the product, and its peers, on programs with known answers. Run `python -m benchmarks --help`."""
