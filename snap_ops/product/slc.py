"""Reads the complex channels of a single-look complex (SLC) product, with the same result in both hosts.

SNAP treats 0 as no-data in i and in q. But a valid sample often has 0 in one of them, and sometimes in both.
Here a sample has no data only if it lies outside its burst's valid range, or in a run of zeros along its row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from snap_ops.algorithms.core import Array, Image, Pixels, Window
from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import AnnotatedBand, annotated_or_none

# The columns that are needed to recognise a run of zeros. It is `complex_samples.RUN` - 1, but that module loads numba.
_RUN_MARGIN = 7


@dataclass(frozen=True, eq=False)
class StoredPart:
    """The pixels of i or of q in a file that stores the two together, so that reading both at once is faster."""

    pixels: Pixels
    both: Callable[[Window], tuple[Image, Image]]
    """Reads a window of both parts, as `ComplexPair.parts` returns them."""

    def __call__(self, window: Window) -> Image:
        return self.pixels(window)


@dataclass(frozen=True, eq=False)
class ComplexPair:
    """The bands i and q of one channel. Windows may reach outside the image."""

    product: Product
    i: Band
    q: Band

    @property
    def polarisation(self) -> str:
        return units.polarisation(self.i)

    @property
    def swath(self) -> str:
        """The subswath, such as IW1. It is empty for a stripmap product."""
        return units.swath(self.i)

    @cached_property
    def annotation(self) -> AnnotatedBand | None:
        return annotated_or_none(self.product, self.i)

    def parts(self, window: Window) -> tuple[Image, Image]:
        """The real and the imaginary part, as two float32 arrays of the window's shape, with NaN at the same pixels."""
        if isinstance(self.i.pixels, StoredPart) and isinstance(self.q.pixels, StoredPart):
            return self.i.pixels.both(window)
        i = self.product.read(self.i.name, widened(window))
        q = self.product.read(self.q.name, widened(window))
        return valid_parts(i, q, window, self.annotation)

    def read(self, window: Window) -> NDArray[np.complex64]:
        """The complex samples of a window, with NaN as no-data."""
        values = np.empty(window.shape, np.complex64)
        values.real, values.imag = self.parts(window)
        return values

    def intensity(self, window: Window) -> Image:
        """i² + q² in a window, with NaN as no-data."""
        i, q = self.parts(window)
        i *= i
        q *= q
        i += q
        return i


def complex_pairs(product: Product) -> list[ComplexPair]:
    """The complex channels of a product: every band i_X that has its q_X, in the product's order.

    Parameters
    ----------
    product : Product
        From `open_product`.

    Returns
    -------
    list of ComplexPair
        `read(window)` gives complex64 samples in the bands' unit, with NaN as no-data.

    Examples
    --------
    >>> from snap_ops import Window, open_product
    >>> from snap_ops.simulate import CoastScene, simulate_slc
    >>> product = open_product(simulate_slc(CoastScene(width=200, height=160), "scenes").path)
    >>> complex_pairs(product)[0].read(Window(50, 40, 16, 8)).dtype
    dtype('complex64')
    """
    named = {band.name.lower(): band for band in product.bands}
    return [
        ComplexPair(product, band, named[f"q{name[1:]}"])
        for name, band in named.items()
        if name.partition("_")[0] == "i" and f"q{name[1:]}" in named
    ]


def require_one_swath(product: Product) -> None:
    """Refuse a product whose bands lie on the grids of several subswaths."""
    swaths = sorted({units.swath(band) for band in product.bands} - {""})
    if len(swaths) > 1 or any(band.shape for band in product.bands):
        raise InputError(
            f"Product {product.name} holds the subswaths {listing(swaths)}; "
            "choose one with TOPSAR-Split or Subswath-Selection."
        )


def widened(window: Window) -> Window:
    """The window with the columns on both sides that `valid_parts` needs to recognise runs of zeros."""
    return Window(window.x - _RUN_MARGIN, window.y, window.width + 2 * _RUN_MARGIN, window.height)


def valid_parts(i: Image, q: Image, window: Window, annotation: AnnotatedBand | None) -> tuple[Image, Image]:
    """The real and the imaginary part in a window, with NaN as no-data. `i` and `q` cover `widened(window)`."""
    from snap_ops.algorithms.core.complex_samples import with_no_data

    return with_no_data(i, q, *valid_columns(window, annotation))


def valid_columns(window: Window, annotation: AnnotatedBand | None) -> tuple[Array, Array]:
    """The first and the last valid column of each row of a window, counted from its left edge.

    Both arrays have one integer for each row. Without an annotation of bursts, every column is valid.
    """
    if annotation is None or (bursts := annotation.channel.bursts) is None:
        return np.zeros(window.height, np.int64), np.full(window.height, window.width, np.int64)
    lines, columns = annotation.original(window)
    first, last = bursts.valid_samples(lines)
    return np.searchsorted(columns, first), np.searchsorted(columns, last, side="right") - 1


def complex_bands(suffix: str, i: Pixels, q: Pixels) -> list[Band]:
    """The bands i, q and their intensity, named as SNAP names them. `suffix` is the channel, such as IW1_VV."""

    def intensity(window: Window) -> Image:
        return i(window) ** 2 + q(window) ** 2

    expression = f"i_{suffix} * i_{suffix} + q_{suffix} * q_{suffix}"
    return [
        Band(f"i_{suffix}", "real", pixels=i),
        Band(f"q_{suffix}", "imaginary", pixels=q),
        Band(f"Intensity_{suffix}", "intensity", pixels=intensity, expression=expression),
    ]
