"""Seas with ice, as GRD products."""
