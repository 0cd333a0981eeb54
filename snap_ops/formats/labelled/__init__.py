"""Labelled arrays as xarray holds them, whether they come from NetCDF, from Zarr or from a caller.

`reader` makes a product of them. It finds the images with `images`, names their bands with `bands`, locates them
with `place`, and dates them with `times`.
"""
