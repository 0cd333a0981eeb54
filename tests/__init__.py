"""A regular package, or esa_snappy's own `tests` would take its place in SNAP."""
