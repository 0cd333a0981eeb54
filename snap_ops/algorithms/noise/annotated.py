"""The interface to a band's annotated thermal noise. `product.sentinel1.band_noise` implements it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window


@dataclass(frozen=True)
class Adjustment:
    """A correction: true noise = scale x shape x (annotated noise moved `shift` pixels to far range) + offset.

    Rows, columns and shifts are in the band's own pixels.

    Attributes
    ----------
    rows
        The image rows at which the next three are given, shape (n,). They are linear in between.
    scales, shifts, offsets
        Shape (n, subswaths). Scales have no unit, and offsets are linear calibrated power.
    shapes
        For each subswath, some image columns and the factor at each. The factor is linear in between.
    """

    rows: Array
    scales: Array
    shifts: Array
    offsets: Array
    shapes: tuple[tuple[Array, Array], ...]

    @classmethod
    def shift(cls, swaths: int, pixels: float) -> "Adjustment":
        """An adjustment that only moves the pattern of every subswath by `pixels` towards far range."""
        ones = np.ones((1, swaths))
        flat_shape = (np.zeros(1), np.ones(1))
        return cls(
            rows=np.zeros(1),
            scales=ones,
            shifts=pixels * ones,
            offsets=0 * ones,
            shapes=(flat_shape,) * swaths,
        )


class AnnotatedNoise(Protocol):
    """A band's annotated noise power, in the band's own quantity.

    Results have the window's shape. With a `step` or a `size` they have one value for each square cell of that
    many pixels; `step` samples the cell's centre.
    """

    @property
    def swaths(self) -> tuple[str, ...]:
        """The names of the subswaths, from near to far range."""

    def at(self, window: Window, step: int = 1, scales: Array | None = None) -> Image:
        """The noise power, multiplied by one factor for each subswath if `scales` is given."""

    def swath_index(self, window: Window, step: int = 1) -> Array:
        """Each pixel's index into `swaths`, or -1 outside all subswaths."""

    def cell_means(self, window: Window, size: int) -> Image:
        """The mean noise power of each cell."""

    def cell_swaths(self, window: Window, size: int) -> Array:
        """Each cell's index into `swaths`, or -1 if it does not lie wholly within one subswath."""

    def adjusted(self, adjustment: Adjustment) -> "AnnotatedNoise":
        """The noise with the adjustment applied."""
