"""NetCDF and HDF5 files. `labelled` interprets their variables."""
