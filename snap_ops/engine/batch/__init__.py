"""Many scenes through one graph: finding them, remembering which are done, and spreading them over Dask."""
