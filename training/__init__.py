"""Trains the ice network on simulated seas. Run `python -m training`; docs/ice-network.md describes it."""
