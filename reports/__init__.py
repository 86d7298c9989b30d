"""Verdict records, written out. Private: the public API is `triage`.

`annotate` puts the `records` of a run into the analyzer's log, and `entries` reads them back. Each format (`html`,
`markdown`, `gitlab`, `viewers`) is drawn from those entries. `summary` is what the terminal shows.
"""
