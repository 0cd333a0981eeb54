"""Reading xarray's labelled arrays as products, whether they come from NetCDF, from Zarr or from a caller.

Attributes are interpreted by the Climate and Forecast (CF) metadata conventions. `reader` builds the product: it
finds the image variables with `images`, names their bands with `bands`, georeferences them with `place`, and
reads their acquisition times with `times`. `layout` and `description` go the other way, from a product to
variables.
"""
