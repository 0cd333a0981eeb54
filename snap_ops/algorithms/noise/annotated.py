"""What the methods need of a band's annotated thermal noise. `product.band_noise` supplies it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window


@dataclass(frozen=True)
class Adjustment:
    """True noise = scale x shape x (the annotated noise, `shift` pixels further in range) + offset.

    `scales`, `shifts` and `offsets` have a column for each subswath, and are linear between `rows`.
    `shapes` has each subswath's columns and its factors there. Positions are in the band's own pixels.
    """

    rows: Array
    scales: Array
    shifts: Array
    offsets: Array
    shapes: tuple[tuple[Array, Array], ...]

    @classmethod
    def shift(cls, swaths: int, pixels: float) -> "Adjustment":
        one = np.ones((1, swaths))
        return cls(np.zeros(1), one, pixels * one, 0 * one, ((np.zeros(1), np.ones(1)),) * swaths)


class AnnotatedNoise(Protocol):
    """With a `step`, values are those at the centres of the window's cells of that size."""

    @property
    def swaths(self) -> tuple[str, ...]: ...

    def at(self, window: Window, step: int = 1, scales: Array | None = None) -> Image: ...

    def swath_index(self, window: Window, step: int = 1) -> Array: ...

    def cell_means(self, window: Window, size: int) -> Image: ...

    def cell_swaths(self, window: Window, size: int) -> Array: ...

    def adjusted(self, adjustment: Adjustment) -> "AnnotatedNoise": ...
