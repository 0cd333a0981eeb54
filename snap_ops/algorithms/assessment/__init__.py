"""Scoring the results of speckle filters with the `metrics` of Vrinceanu, Grebby and Marsh, and ranking the filters."""
