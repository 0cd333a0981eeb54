"""Scoring a speckle filter's result, and ranking the filters by their scores."""
