"""NetCDF and HDF5: CF, as SNAP, openEO and xarray write it, and the AI4Arctic data sets."""
