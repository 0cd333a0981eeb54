"""What the formats share: atomic writes, scratch folders, text decoding, raw rasters and GDAL."""
