"""The Fuzzy-Pol-Despeckle operator, and the modules that only it needs."""

from snap_ops.operators.fuzzy_pol_despeckle.operator import FuzzyPolDespeckle

__all__ = ["FuzzyPolDespeckle"]
