"""The Coastline-Extraction operator, and the modules that only it needs."""

from snap_ops.operators.coastline_extraction.operator import CoastlineExtraction

__all__ = ["CoastlineExtraction"]
