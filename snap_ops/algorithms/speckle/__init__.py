"""Speckle filters. Each takes and gives intensity, and its function names its paper.

`table` lists them, `survey` measures a scene's speckle, `plan` applies one to tiles, and `arrays` to a whole image.
"""

from snap_ops.algorithms.speckle.arrays import despeckle, estimate_looks
from snap_ops.algorithms.speckle.table import FILTERS

__all__ = ["FILTERS", "despeckle", "estimate_looks"]
