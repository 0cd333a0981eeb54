"""The paper's correction factors (equations 4 and 5), read as observed over annotated."""

import numpy as np

from snap_ops.algorithms.kernel import Array

AREA_ROWS = 3400
"""The paper finds a factor for each subswath in each area of about this many rows."""


def envelope_factor(darkest: Array, annotated: Array, *, maxima_only: bool) -> float:
    """The factor for one subswath, from its blocks' lowest smoothed row means and their mean annotated noise."""
    usable = np.isfinite(darkest) & (annotated > 0)
    if not usable.any():
        return 1.0
    darkest, annotated = darkest[usable], annotated[usable]
    of_maxima = float(darkest.max() / annotated.max())
    return of_maxima if maxima_only else max((of_maxima + float(darkest.min() / annotated.min())) / 2, 1.0)
