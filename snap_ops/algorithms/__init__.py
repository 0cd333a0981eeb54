"""Arrays in, arrays out: no files, no products, no SNAP."""
