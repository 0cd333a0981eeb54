"""Ice-texture classes: k-means on a scene's tones, fitted once and numbered from dark to bright."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.core import Array, Image
from snap_ops.algorithms.core.arrays import as_image
from snap_ops.algorithms.core.parameter import Parameter
from snap_ops.algorithms.texture import kmeans
from snap_ops.algorithms.texture.class_count import Grain, adaptive
from snap_ops.algorithms.texture.tones import Histogram

ITERATIVE_CLASSES = 4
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
_GRAIN_PIXELS = 2**16


class Sample(NamedTuple):
    """What the fit needs of one block: its histogram, and a few of its rows."""

    counts: Array
    rows: Image

    @classmethod
    def of(cls, block: Image, scene_pixels: int) -> "Sample":
        """`scene_pixels` is the size of all blocks together."""
        step = min(max(scene_pixels // _GRAIN_PIXELS, 1), max(len(block), 1))
        return cls(Histogram.count(block), block[step // 2 :: step].copy())


@dataclass(frozen=True)
class Classes:
    """Centres, and the thresholds between them, are linear intensity."""

    centres: Array
    thresholds: Array
    shares: Array
    pixels: int
    """How many were fitted."""
    basis: str
    """What the number of classes rests on: given, peaks or grades."""

    def label(self, intensity: Image) -> Image:
        """Each pixel's class, from 0 for the darkest; NaN for no-data."""
        from snap_ops.algorithms.texture.pixel_loops import label

        return label(np.ascontiguousarray(intensity), self.thresholds.astype(np.float32))


def fit_classes(samples: Iterable[Sample], method: str = "adaptive", classes: int | None = None) -> Classes:
    """Fit to the samples of a scene. With no valid pixel in them there are no classes."""
    method, classes = METHOD.argument(method), CLASSES.argument(classes)
    rows: list[Image] = []

    def counts() -> Iterable[Array]:
        for sample in samples:
            rows.append(sample.rows)
            yield sample.counts

    histogram = Histogram.of(counts())
    if not histogram.total:
        return Classes(np.empty(0), np.empty(0), np.empty(0), 0, "given")
    tones = histogram.tones()
    values, basis = np.clip(tones.of(histogram.intensities), *histogram.stretch()), "given"
    if method == "iterative":
        centres = kmeans.evenly_spread(values, histogram.counts, classes or ITERATIVE_CLASSES)
    else:
        centres, basis = adaptive(values, histogram.counts, Grain.of(tones.of(_stacked(rows))), classes)
    centres = np.unique(centres.round(9))
    limits = kmeans.midpoints(centres)
    sizes = np.bincount(np.searchsorted(limits, values, "right"), histogram.counts, len(centres))
    shares = sizes / histogram.total
    return Classes(tones.intensity(centres), tones.intensity(limits), shares, int(histogram.total), basis)


def _stacked(rows: list[Image]) -> Image:
    stack = np.full((sum(map(len, rows)), max(some.shape[1] for some in rows)), np.nan, np.float32)
    for some, end in zip(rows, np.cumsum([len(some) for some in rows]), strict=True):
        stack[end - len(some) : end, : some.shape[1]] = some
    stack[np.isinf(stack)] = np.nan
    return stack


def classify(
    intensity: ArrayLike, method: str = "adaptive", classes: int | None = None
) -> tuple[Image, Classes]:
    """Label a whole image of linear intensity, with NaN as no-data. Suppress its speckle first."""
    image = as_image(intensity)
    found = fit_classes([Sample.of(image, image.size)], method, classes)
    return found.label(image), found
