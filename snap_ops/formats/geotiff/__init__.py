"""GeoTIFF, as GDAL and SNAP read and write it."""
