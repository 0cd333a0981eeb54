"""The instrument, its orbit and its SAFE products."""
