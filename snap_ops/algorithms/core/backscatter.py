"""An image of backscatter on any scale, read as intensity with NaN as no-data.

Operators, stand-ins and array functions all read through this, so they agree on the scale and on which
pixels are valid. `product.backscatter` makes one from a band.
"""

import logging
import threading

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.core.arrays import detected
from snap_ops.algorithms.core.fill import is_mark, may_hold_fill, solid_fill
from snap_ops.algorithms.core.plausibility import are_decibels, check_decibels, measurements
from snap_ops.algorithms.core.sampling import sample_pixels
from snap_ops.algorithms.core.scales import DB_FLOOR, SNAP_UNDERFLOW, UNIT, Scale, to_intensity
from snap_ops.algorithms.core.tiling import Pixels, array_pixels
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError

log = logging.getLogger(__name__)

_NOTABLE = 0.02  # of a window's pixels
_ENOUGH = 100  # values to tell dB from power


class Backscatter:
    """`pixels` gives any window as it is stored. `name` is for notices, such as "Band Sigma0_HV".

    With `has_fill` false, the image is known to declare all its no-data.
    """

    def __init__(
        self, name: str, window: Window, pixels: Pixels, scale: Scale, *, has_fill: bool = True
    ) -> None:
        self.name, self.window, self.scale, self.pixels = name, window, scale, pixels
        self._has_fill, self._lock, self.found_fill = has_fill, threading.Lock(), False
        self._zero_is_value: bool | None = None
        self._found_floor = False

    @classmethod
    def of_array(cls, image: ArrayLike, unit: object = None) -> "Backscatter":
        """With no unit it is intensity, unless the values can only be dB."""
        return cls.of_values(detected(image), unit)

    @classmethod
    def of_values(cls, values: Array, unit: object = None) -> "Backscatter":
        """`values` need only a shape, and to give numbers when sliced."""
        if len(values.shape) != 2:
            raise InputError(f"The image has shape {values.shape}; it must be one band of rows and columns.")
        scale, window, pixels = UNIT.argument(unit), Window.of(values.shape), array_pixels(values)
        if scale in (None, "dB") and not window.is_empty:
            lattice = values[:: window.height // 64 + 1, :: window.width // 64 + 1]  # quicker than patches
            sample = measurements(array_pixels(lattice), Window.of(lattice.shape))
            sample = sample if sample.size >= _ENOUGH else measurements(pixels, window)
            if scale is None and are_decibels(sample):
                log.warning("No unit was given and the values are mostly negative, so they are read as dB.")
                scale = "dB"
            if scale:
                check_decibels("The image", sample)
        return cls("The image", window, pixels, scale or "intensity")

    def read(self, window: Window) -> Image:
        """Intensity. The array may be shared: never write into it."""
        return to_intensity(self.stored(window), self.scale)

    def stored(self, window: Window) -> Image:
        """On the image's own scale, with undeclared fill as no-data."""
        values, inside = self.pixels(window), window.intersect(self.window)
        if self.scale == "dB":
            values = self._with_floor(values)
        if not self._has_fill or inside.is_empty:
            return values
        fill = self._fill(values[inside.slices_in(window)], inside)
        if fill is None or not fill.any():
            return values
        values = values.copy()
        own = values[inside.slices_in(window)]
        with self._lock:
            if not self.found_fill:
                self.found_fill, unit = True, " dB" * (self.scale == "dB")
                log.warning(
                    "%s is filled with exactly %g%s in places; that is read as no-data.",
                    self.name,
                    own[fill][0],
                    unit,
                )
        own[fill] = np.nan
        return values

    def _with_floor(self, values: Image) -> Image:
        lost = (values == SNAP_UNDERFLOW) | (values == DB_FLOOR)
        if not lost.any():
            return values
        if not self._found_floor and np.mean(lost) > _NOTABLE:
            self._found_floor = True
            log.warning(
                "%s lost its negative pixels when it was put in dB, so dark water is too bright; convert to dB last.",
                self.name,
            )
        return np.where(lost, np.float32(DB_FLOOR), values)

    def _fill(self, values: Image, window: Window) -> Array | None:
        if self.scale == "dB":  # no measurement is exactly such a number, so no block is needed
            fill = (values == 0) | (values <= -99) | (values >= 9999)
            fill[fill] = is_mark(values[fill])
        else:
            fill = (
                solid_fill(self.pixels, window, self.window) if may_hold_fill(values) else np.zeros(0, bool)
            )
        if not fill.any():
            return None
        return np.asarray(fill & (values != 0)) if self._is_zero_a_value() else fill

    def _is_zero_a_value(self) -> bool:
        """In linear power, if there is nothing else. In dB, if values are rounded and 0 is as common as others."""
        with self._lock:
            if self._zero_is_value is None:
                values = sample_pixels(self.pixels, self.window)
                zeros = np.count_nonzero(values == 0)
                if self.scale == "dB":
                    self._zero_is_value = bool(0 < zeros <= np.count_nonzero(np.abs(values) <= 1) - zeros)
                else:
                    self._zero_is_value = bool(zeros == values.size)
                    if self._zero_is_value:
                        log.warning(
                            "%s is 0 wherever it was sampled. That is taken as power, but may be no-data.",
                            self.name,
                        )
            return self._zero_is_value
