"""The code that Ice-Chart and Chart-Mosaic share."""
