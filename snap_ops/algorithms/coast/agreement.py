"""The overall agreement of a land mask with a reference, as in Table I of Iqbal, Anghel and Datcu (2022)."""

from collections.abc import Callable

import numpy as np

from snap_ops.algorithms.core import Array, Image, Report, Scan, Window

_TILE = 512  # pixels a side


def agreement(pair: Callable[[Window], tuple[Image, Image]], image: Window, scan: Scan) -> Report:
    """The fractions of the compared pixels that both masks call "land", that both call "water", and "both".

    `pair` gives our mask (1 land, 0 sea) and the reference (0 sea, any other value land) for a window, as two
    arrays of one shape. Pixels that are NaN in either are left out. If none remains, the result is empty.
    """

    def confusion_counts(window: Window) -> Array:
        ours, reference = pair(window)
        is_land = np.abs(reference) > 0
        is_water = reference == 0
        return np.array([((ours == kind) & truth).sum() for kind in (0, 1) for truth in (is_water, is_land)])

    counts = scan.map(confusion_counts, image.tiles(_TILE, _TILE), "Agreement")
    water, missed_land, false_land, land = sum(counts, np.zeros(4))
    total = water + missed_land + false_land + land
    if not total:
        return {}
    agreeing = {"land": land, "water": water, "both": land + water}
    return {name: round(float(pixels / total), 4) for name, pixels in agreeing.items()}
