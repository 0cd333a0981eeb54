"""The Ice-Chart operator, and the modules that only it needs."""

from snap_ops.operators.ice_chart.operator import IceChart

__all__ = ["IceChart"]
