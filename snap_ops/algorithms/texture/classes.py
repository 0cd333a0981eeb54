"""Ice-texture classes by k-means on a scene's brightness in dB, after Shahrezaei and Kim (2020).

The classes are fitted once for a scene, and are numbered from dark to bright.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.core import Array, Image
from snap_ops.algorithms.core.arrays import as_image
from snap_ops.algorithms.core.parameter import Parameter
from snap_ops.algorithms.texture import kmeans
from snap_ops.algorithms.texture.class_count import ResidualSpeckle, adaptive
from snap_ops.algorithms.texture.tones import Histogram

ITERATIVE_CLASSES = 4  # the default number of classes of the method "iterative"
METHOD = Parameter(
    "method",
    "text",
    "adaptive",
    "iterative starts from evenly spread centres; adaptive finds the centres, and their number if not given.",
    ("iterative", "adaptive"),
)
CLASSES: Parameter[int | None] = Parameter(
    "classes",
    "integer",
    None,
    f"How many classes. Default: found by adaptive, {ITERATIVE_CLASSES} for iterative.",
    minimum=2,
    maximum=32,
)
_SPECKLE_PIXELS = 2**16  # about this many pixels of a scene are kept to estimate its residual speckle


class Sample(NamedTuple):
    """What the fit needs of one block: its histogram, and a few of its rows."""

    counts: Array
    rows: Image

    @classmethod
    def of(cls, block: Image, scene_pixels: int) -> "Sample":
        """The sample of a block of linear intensity. `scene_pixels` is the size of all sampled blocks together."""
        step = min(max(scene_pixels // _SPECKLE_PIXELS, 1), max(len(block), 1))
        return cls(Histogram.count(block), block[step // 2 :: step].copy())


@dataclass(frozen=True)
class Classes:
    """Fitted classes, from dark to bright. The centres, and the thresholds between them, are linear intensity."""

    centres: Array
    thresholds: Array
    shares: Array
    """The fraction of the pixels in each class."""
    pixels: int
    """The number of pixels in the fit."""
    basis: str
    """What the number of classes rests on: given, peaks or grades."""

    def label(self, intensity: Image) -> Image:
        """Each pixel's class, from 0 for the darkest; NaN for no-data."""
        from snap_ops.algorithms.texture.pixel_loops import label

        return label(np.ascontiguousarray(intensity), self.thresholds.astype(np.float32))


def fit_classes(samples: Iterable[Sample], method: str = "adaptive", classes: int | None = None) -> Classes:
    """Fit the classes to a scene's samples. If those hold no valid pixel, the result has no classes."""
    method = METHOD.argument(method)
    classes = CLASSES.argument(classes)
    rows: list[Image] = []

    def counts() -> Iterable[Array]:
        for sample in samples:
            rows.append(sample.rows)
            yield sample.counts

    histogram = Histogram.of(counts())
    if not histogram.total:
        return Classes(np.empty(0), np.empty(0), np.empty(0), 0, "given")
    tones = histogram.tones()
    values = np.clip(tones.of(histogram.intensities), *histogram.stretch())
    basis = "given"
    if method == "iterative":
        centres = kmeans.evenly_spread(values, histogram.counts, classes or ITERATIVE_CLASSES)
    else:
        speckle = ResidualSpeckle.of(tones.of(_stacked(rows)))
        centres, basis = adaptive(values, histogram.counts, speckle, classes)
    centres = np.unique(centres.round(9))
    limits = kmeans.midpoints(centres)
    sizes = np.bincount(np.searchsorted(limits, values, "right"), histogram.counts, len(centres))
    shares = sizes / histogram.total
    return Classes(tones.intensity(centres), tones.intensity(limits), shares, int(histogram.total), basis)


def _stacked(blocks: list[Image]) -> Image:
    """The rows of blocks of different widths as one array, padded with NaN."""
    height = sum(len(block) for block in blocks)
    width = max(block.shape[1] for block in blocks)
    stack = np.full((height, width), np.nan, np.float32)
    top = 0
    for block in blocks:
        stack[top : top + len(block), : block.shape[1]] = block
        top += len(block)
    stack[np.isinf(stack)] = np.nan
    return stack


def classify(
    intensity: ArrayLike, method: str = "adaptive", classes: int | None = None
) -> tuple[Image, Classes]:
    """Each pixel's class, and the fitted classes, for an image of linear intensity. Suppress its speckle first."""
    image = as_image(intensity)
    found = fit_classes([Sample.of(image, image.size)], method, classes)
    return found.label(image), found
