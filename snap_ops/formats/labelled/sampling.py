"""Reading a few nodes of a smooth quantity that is given for every pixel, such as a latitude."""

from collections.abc import Sequence

import numpy as np

from snap_ops.algorithms.core import Array, Window
from snap_ops.algorithms.core.arrays import decoded
from snap_ops.formats.labelled.images import LabelledImage

NODES = 100
"""Along each side of an image, this many tie points describe it well."""


def sampled(images: Sequence[LabelledImage], count: int) -> tuple[Array, Array, list[Array]]:
    """Up to `count` nodes along each side: their pixel positions x and y, and each image's (y, x) values."""
    height, width = images[0].shape
    rows, columns = (
        np.unique(np.linspace(0, size - 1, count).round().astype(int)) for size in (height, width)
    )
    values = []
    for image in images:
        layer = image.layers[0]
        lines = np.array([image.read(layer, Window(0, int(row), width, 1))[0, columns] for row in rows])
        values.append(np.asarray(decoded(lines, image.variable.attrs), float))
    return columns + 0.5, rows + 0.5, values
