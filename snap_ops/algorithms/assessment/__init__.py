"""Scoring filtered intensities by the `metrics` of Vrinceanu, Grebby and Marsh, and ranking the filters by that."""
