"""Sampling a smooth quantity that is given for every pixel, such as the latitude, on a coarse grid of nodes."""

from collections.abc import Sequence

import numpy as np

from snap_ops.algorithms.core import Array, Window
from snap_ops.algorithms.core.arrays import decoded
from snap_ops.formats.labelled.images import LabelledImage

NODES = 100
"""The number of tie points along each side of an image that is enough to describe such a quantity."""


def sample_nodes(images: Sequence[LabelledImage], count: int) -> tuple[Array, Array, list[Array]]:
    """Sample the first layer of images of one shape at up to `count` nodes along each side.

    Returns
    -------
    x, y : ndarray of shape (columns,) and (rows,)
        The nodes' positions in pixels, with the centre of the first pixel at 0.5.
    values : list of ndarray of shape (rows, columns)
        Each image's values at the nodes, as float64 with NaN as no-data.
    """
    height, width = images[0].shape
    rows = _node_indices(height, count)
    columns = _node_indices(width, count)
    values = []
    for image in images:
        layer = image.layers[0]
        lines = np.array([image.read(layer, Window(0, int(row), width, 1))[0, columns] for row in rows])
        values.append(np.asarray(decoded(lines, image.variable.attrs), float))
    return columns + 0.5, rows + 0.5, values


def _node_indices(size: int, count: int) -> Array:
    return np.unique(np.linspace(0, size - 1, count).round().astype(int))
