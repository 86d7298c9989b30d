"""Work is counted, not timed, so that a run repeats. `meter.py` counts it, at the rates of `prices.py`."""
