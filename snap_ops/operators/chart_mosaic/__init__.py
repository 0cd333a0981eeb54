"""The Chart-Mosaic operator, and the modules that only it needs."""

from snap_ops.operators.chart_mosaic.operator import ChartMosaic

__all__ = ["ChartMosaic"]
