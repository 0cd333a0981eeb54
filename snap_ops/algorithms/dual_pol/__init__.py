"""The fuzzy, phase-preserving filter for dual-polarised covariance matrices."""
