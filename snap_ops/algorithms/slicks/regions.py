"""Finding the dark regions whose outlines follow edges, by a search through the tree of an image's level sets."""

import numpy as np
from scipy import ndimage

from snap_ops.algorithms.core import Array, Image, Scan
from snap_ops.algorithms.slicks.grids import beside, odd_side

_THRESHOLD_STEP_DB = 0.4  # between the thresholds that are tried
_MAX_THRESHOLDS = 80
_STRONGEST_EDGE = 2.5  # so that one strong edge cannot outweigh a gradual outline
_MIN_EVIDENCE = 8.0  # a region's outline needs this much evidence of a sharp edge
# A large region needs more evidence for each cell of its width. Otherwise one bright rain cell or one unmasked
# island would make a slick of all the sea around it.
_LARGE_METRES = 5000.0
_EVIDENCE_PER_CELL = 1.5


def sharply_outlined_regions(
    anomaly: Image, edge_strength: Image, cell_metres: float, widest_metres: float, scan: Scan
) -> Array:
    """The mask of the dark regions of `anomaly`, which is in dB. `edge_strength` is above 1 on an edge.

    The regions under each of a series of thresholds form a tree, since a region contains those of the lower
    thresholds. A region's evidence is the sum of `edge_strength - 1` along its outline. It is chosen if that
    exceeds the evidence of the regions chosen inside it, unless it holds a square of `widest_metres`.
    """
    chosen = np.zeros(anomaly.shape, bool)
    is_known = np.isfinite(anomaly)
    if not is_known.any():
        return chosen
    lowest = float(np.nanmin(anomaly))
    highest = float(np.nanmax(anomaly))
    step = max(_THRESHOLD_STEP_DB, (highest - lowest) / _MAX_THRESHOLDS)
    thresholds = np.arange(lowest + step, highest, step).tolist()

    cell_evidence = np.nan_to_num(np.minimum(edge_strength, _STRONGEST_EDGE) - 1).ravel()
    widest = odd_side(widest_metres / cell_metres)
    brightest_in_square = ndimage.maximum_filter(
        np.where(is_known, anomaly, np.inf), widest, mode="constant", cval=np.inf
    )

    def regions_under(threshold: float) -> tuple[Array, Array, Array]:
        """The labels, each region's evidence, and one cell of each region as a flat index."""
        is_dark = anomaly < threshold
        labels, count = ndimage.label(is_dark)
        outline = np.flatnonzero(is_dark & beside(anomaly >= threshold))
        owners = labels.ravel()[outline]
        evidence = np.bincount(owners, cell_evidence[outline], count + 1).astype(float)
        areas = np.bincount(labels.ravel())
        excess_width = np.maximum(np.sqrt(areas) - _LARGE_METRES / cell_metres, 0)
        evidence[evidence < _MIN_EVIDENCE + _EVIDENCE_PER_CELL * excess_width] = 0
        evidence[labels[brightest_in_square < threshold]] = 0
        largest = int(np.argmax(areas * (evidence > 0)))
        if evidence[largest] and _only_has_holes(labels == largest, is_known):
            evidence[largest] = 0
        cells = np.zeros(count + 1, np.intp)
        cells[owners] = outline
        return labels, evidence, cells

    # One cell and the evidence of each region that has been chosen so far
    inner_cells = np.zeros(0, np.intp)
    inner_evidence = np.zeros(0)
    for labels, evidence, cells in scan.map(regions_under, thresholds, "Finding the clean sea"):
        parents = labels.ravel()[inner_cells]
        is_better = evidence > np.bincount(parents, inner_evidence, len(evidence))
        if is_better.any():
            chosen |= is_better[labels]
        is_kept = ~is_better[parents]
        inner_cells = np.concatenate([inner_cells[is_kept], cells[is_better]])
        inner_evidence = np.concatenate([inner_evidence[is_kept], evidence[is_better]])
    return chosen


def _only_has_holes(region: Array, is_known: Array) -> bool:
    """Whether a region surrounds nearly all else. It is then the sea, and its holes are bright features on it."""
    known_cells = np.count_nonzero(is_known)
    if np.count_nonzero(region) < known_cells / 2:
        return False
    return bool(np.count_nonzero(is_known & ~ndimage.binary_fill_holes(region)) < 0.01 * known_cells)
