"""Scenes with known truth, written as Sentinel-1 SAFE products."""
