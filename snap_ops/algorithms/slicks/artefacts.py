"""Dark lines and steps that the radar makes: the seams between subswaths, and the fringe along an image's border."""

import math

import numpy as np
from scipy import ndimage

from snap_ops.algorithms.core import Array, Image, from_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.algorithms.noise.seams import find_seams

_ROW_BLOCKS = 128  # the search for seams averages the rows into about so many blocks
_MIN_BLOCK_ROWS = 8
_LINE_DB = 1.0  # how much darker a line is than both its sides
_LINE_SHARE = 0.9  # the share of its length in which it must be so
_FRINGE_METRES = 1000.0  # the greatest width of a fringe
_SEAM_METRES = 400.0  # the greatest width of a dark line along a seam
# A dark strip along a border or seam is an artefact if it is this long, and this many times longer than wide.
_MIN_CONTACT_METRES = 4000.0
_MIN_ELONGATION = 8.0


def seams_between(subswaths: Array) -> Array:
    """The cells where the index of the subswath changes along a row. A negative index is no-data."""
    left = subswaths[:, :-1]
    right = subswaths[:, 1:]
    return np.pad((left != right) & (left >= 0) & (right >= 0), ((0, 0), (1, 0)))


def seams_in_image(decibels: Image) -> Array:
    """The seams of an image without annotation, as a mask. They are steps or thin dark lines that keep their column."""
    block_rows = max(len(decibels) // _ROW_BLOCKS, _MIN_BLOCK_ROWS)
    columns_db = block_means(decibels, (block_rows, 1), coverage=0.75)
    in_blocks = np.zeros(columns_db.shape, bool)
    for seam in find_seams(from_db(columns_db)):
        in_blocks[np.arange(len(in_blocks)), seam.columns.clip(0, decibels.shape[1] - 1)] = True

    depth = np.minimum(columns_db[:, :-4], columns_db[:, 4:]) - columns_db[:, 2:-2]
    dark_blocks = np.count_nonzero(depth > _LINE_DB, axis=0)
    valid_blocks = np.count_nonzero(np.isfinite(depth), axis=0)
    in_blocks[:, 2:-2] |= dark_blocks > _LINE_SHARE * np.maximum(valid_blocks, len(depth) / 2)
    return in_blocks.repeat(block_rows, axis=0)[: len(decibels)]


def dark_fringe(dark: Array, is_border: Array, cell_metres: float) -> Array:
    """The cells of the mask `dark` that are a fringe along the image's border, also where a slick touches it.

    `is_border` marks the outermost cells that have data.
    """
    fringe, width = _following(dark, is_border, _FRINGE_METRES, cell_metres)
    if not fringe.any():
        return fringe
    along_border = dark & dilate(is_border, math.ceil(width))
    return np.asarray(fringe | ndimage.binary_propagation(fringe & along_border, mask=along_border))


def dark_seams(dark: Array, is_seam: Array, cell_metres: float) -> Array:
    """The cells of the mask `dark` that are lines along the mask `is_seam`. A slick across a seam is left whole."""
    return _following(dark, is_seam, _SEAM_METRES, cell_metres)[0]


def _following(dark: Array, line: Array, reach_metres: float, cell_metres: float) -> tuple[Array, float]:
    """The dark cells that run along a line for kilometres within its reach, and their mean width in cells."""
    reach = max(round(reach_metres / cell_metres), 2)
    near = dilate(line, reach)
    if not (dark & near).any():
        return np.zeros_like(dark), 0
    labels, _ = ndimage.label(dark & near & ~dilate(dark & ~near, reach + 1), np.ones((3, 3)))
    areas = np.bincount(labels.ravel())
    # The length of a piece is that of its contact with the line.
    lengths = np.bincount(labels[line & (labels > 0)], minlength=len(areas))
    is_long = lengths * cell_metres >= _MIN_CONTACT_METRES
    follows = is_long & (lengths**2 >= _MIN_ELONGATION * areas)
    width = areas[follows].sum() / max(lengths[follows].sum(), 1)
    return follows[labels], float(width)
