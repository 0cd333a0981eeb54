"""Speckle filters for detected SAR images. Each takes and returns linear intensity.

`table` lists the filters, and each filter's module names its reference. `survey` estimates a scene's speckle
statistics. `plan` applies a filter to tiles, and `arrays` applies it to a whole image in memory.

The modules share this notation. Cu = 1 / sqrt(looks) is the coefficient of variation of pure speckle, and Ci
is the one observed in a window. The noise floor is the mean thermal noise power that was subtracted from the
band. A block is the part of an image that is filtered at once, with a halo (a margin) of neighbours around
it.

The kernels process `LANES` adjacent pixels at once. `x = min(start, width - LANES)` moves a row's last vector
back so that it ends with the row. Some pixels are then computed twice, but no scalar loop is needed for the
rest.
"""

from snap_ops.algorithms.speckle.arrays import despeckle, estimate_looks
from snap_ops.algorithms.speckle.table import FILTERS

__all__ = ["FILTERS", "despeckle", "estimate_looks"]
