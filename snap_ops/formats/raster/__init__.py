"""Any other raster that GDAL reads, and folders with a file for each polarisation."""
