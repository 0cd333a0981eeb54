"""The dark-envelope correction factors of Nazli and Yildirim (2026), equations 4 and 5.

The paper prints its ratios as annotated over observed power. They are inverted here, because only then does a
factor above 1 raise an annotation that is too low.
"""

import numpy as np

from snap_ops.algorithms.kernel import Array

AREA_ROWS = 3400
"""The paper finds a factor for each subswath in each area of about this many rows."""


def envelope_factor(darkest: Array, annotated: Array, *, maxima_only: bool) -> float:
    """The factor by which to multiply the annotated noise of one subswath.

    Parameters
    ----------
    darkest
        The mean power of the darkest patch in each block of 20 columns, shape (blocks,). Not finite without data.
    annotated
        The mean annotated noise power of the same blocks.
    maxima_only
        Use equation 5, the ratio of the maxima. Equation 4 averages it with the ratio of the minima, and is at
        least 1.
    """
    usable = np.isfinite(darkest) & (annotated > 0)
    if not usable.any():
        return 1.0
    darkest = darkest[usable]
    annotated = annotated[usable]
    ratio_of_maxima = float(darkest.max() / annotated.max())
    if maxima_only:
        return ratio_of_maxima
    ratio_of_minima = float(darkest.min() / annotated.min())
    return max((ratio_of_maxima + ratio_of_minima) / 2, 1.0)
