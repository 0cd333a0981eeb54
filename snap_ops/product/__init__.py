"""The product model: bands, geocoding and metadata, in one form for every host and file format."""
