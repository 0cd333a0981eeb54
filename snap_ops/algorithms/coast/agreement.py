"""The agreement of a land mask with a reference, as Iqbal, Anghel and Datcu (2022) score it."""

from collections.abc import Callable

import numpy as np

from snap_ops.algorithms.core import Array, Image, Report, Scan, Window

_TILE = 512


def agreement(pair: Callable[[Window], tuple[Image, Image]], image: Window, scan: Scan) -> Report:
    """The shares of all compared pixels that both call land, that both call water, and their sum.

    `pair` gives our mask and the reference at the same places. With nothing to compare, the result is empty.
    """

    def count(window: Window) -> Array:
        ours, theirs = pair(window)
        land, water = np.abs(theirs) > 0, theirs == 0
        return np.array([((ours == kind) & other).sum() for kind in (0, 1) for other in (water, land)])

    water, missed, false, land = sum(scan.map(count, image.tiles(_TILE, _TILE), "Agreement"), np.zeros(4))
    total, shares = water + missed + false + land, {"land": land, "water": water, "both": land + water}
    return {name: round(float(pixels / total), 4) for name, pixels in shares.items() if total}
