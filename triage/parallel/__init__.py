"""Runs the engine in processes or on Dask, within limits and behind the cache. Start at `dispatch.py`."""
