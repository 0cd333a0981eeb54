"""The Fuzzy-Thin-Ice operator, and the modules that only it needs."""

from snap_ops.operators.thin_ice.operator import FuzzyThinIce

__all__ = ["FuzzyThinIce"]
