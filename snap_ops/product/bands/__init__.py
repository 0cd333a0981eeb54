"""Choosing, naming and storing a product's bands."""
