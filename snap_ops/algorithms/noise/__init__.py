"""Correcting the annotated thermal noise from the scene itself."""
