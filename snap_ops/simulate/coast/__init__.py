"""Coasts with a moving sea, as SLC products."""
