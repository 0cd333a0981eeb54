"""Simulated SLC products of coasts, whose sea has a Doppler shift."""
