"""Running one graph on many scenes: finding them, recording which are done, and distributing them with Dask."""
