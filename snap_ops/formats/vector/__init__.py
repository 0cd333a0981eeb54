"""Lines and polygons: GeoJSON, shapefiles and the global shoreline."""
