"""The steps of Coastline-Extraction."""
