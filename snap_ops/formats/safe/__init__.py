"""Sentinel-1 SAFE products, in a folder or a zip."""
