"""What a product is, whichever host or file it comes from."""
