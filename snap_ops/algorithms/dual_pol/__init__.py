"""The former name of `polarimetric_speckle`, which holds what the manual has shown under it."""
