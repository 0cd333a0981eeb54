"""Marine and sea-ice SAR operators for ESA SNAP, with an engine that also runs without it."""

__version__ = "0.1.0"
