"""Speckle with known statistics."""
