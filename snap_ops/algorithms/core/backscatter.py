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

_NOTABLE = 0.02  # of a window's pixels; if more were lost in the conversion to dB, the user is told
_ENOUGH = 100  # sampled values that are needed to tell dB from linear power


class Backscatter:
    """A backscatter image that is read as linear intensity, whatever its stored scale.

    Parameters
    ----------
    name : str
        What notices call it, such as "Band Sigma0_HV".
    window : Window
        The image's extent.
    pixels : callable
        Gives any window of the image as it is stored.
    scale : "amplitude", "intensity" or "dB"
        The scale of the stored values.
    has_fill : bool
        False if the image is known to declare all its no-data, so that no fill values need be sought.
    """

    def __init__(
        self, name: str, window: Window, pixels: Pixels, scale: Scale, *, has_fill: bool = True
    ) -> None:
        self.name = name
        self.window = window
        self.scale = scale
        self.pixels = pixels
        self._has_fill = has_fill
        self._lock = threading.Lock()
        self.found_fill = False
        self._zero_is_value: bool | None = None
        self._found_floor = False

    @classmethod
    def of_array(cls, image: ArrayLike, unit: object = None) -> "Backscatter":
        """Wrap a two-dimensional array. Without a unit it is taken as intensity, unless its values can only be dB."""
        return cls.of_values(detected(image), unit)

    @classmethod
    def of_values(cls, values: Array, unit: object = None) -> "Backscatter":
        """Like `of_array`, for any object that has a shape and gives numbers when sliced, such as a lazy array."""
        if len(values.shape) != 2:
            raise InputError(f"The image has shape {values.shape}; it must be one band of rows and columns.")
        scale = UNIT.argument(unit)
        window = Window.of(values.shape)
        pixels = array_pixels(values)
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
        """A window as linear intensity, with NaN as no-data. The array may be shared: never write into it."""
        return to_intensity(self.stored(window), self.scale)

    def stored(self, window: Window) -> Image:
        """A window on the image's own scale, with undeclared fill values as NaN."""
        values = self.pixels(window)
        inside = window.intersect(self.window)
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
                self.found_fill = True
                unit = " dB" * (self.scale == "dB")
                log.warning(
                    "%s is filled with exactly %g%s in places; that is read as no-data.",
                    self.name,
                    own[fill][0],
                    unit,
                )
        own[fill] = np.nan
        return values

    def _with_floor(self, values: Image) -> Image:
        """dB values with `DB_FLOOR` wherever the power was zero or negative before the conversion."""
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
        """A mask of the window's undeclared fill, or None if it has none."""
        if self.scale == "dB":  # No measurement in dB is exactly a fill value, so single pixels count too.
            fill = (values == 0) | (values <= -99) | (values >= 9999)
            fill[fill] = is_mark(values[fill])
        elif may_hold_fill(values):
            fill = solid_fill(self.pixels, window, self.window)
        else:
            return None
        if not fill.any():
            return None
        return np.asarray(fill & (values != 0)) if self._is_zero_a_value() else fill

    def _is_zero_a_value(self) -> bool:
        """Whether 0 is a measurement in this image, and not fill.

        In linear power it is one if the image holds nothing else. In dB it is one if the values are rounded, and 0 is
        no more common than its neighbours.
        """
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
