"""Simulated GRD products of sea ice, open ocean and oil spills."""
