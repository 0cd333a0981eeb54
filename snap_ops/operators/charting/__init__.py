"""What Ice-Chart and Chart-Mosaic share."""
