"""Zarr stores in a local folder. `labelled` interprets their variables."""
