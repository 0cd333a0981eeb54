"""Reading and writing lines and polygons: GeoJSON, GeoPackages, shapefiles and the global shoreline."""
