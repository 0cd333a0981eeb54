"""The geometry of a product: geocoding, viewing angles, footprints, cropping and averaging."""
