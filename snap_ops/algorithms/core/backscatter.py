"""An image of backscatter on any scale, read as intensity with NaN as no-data.

Operators, stand-ins and array functions all read through this, so they agree on the scale and on which
pixels are valid. `product.backscatter` makes one from a band.
"""

import logging
import threading

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.core.arrays import detected
from snap_ops.algorithms.core.sampling import sample_pixels
from snap_ops.algorithms.core.scales import UNIT, Scale, to_intensity
from snap_ops.algorithms.core.tiling import Pixels, array_pixels
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Image
from snap_ops.errors import InputError

log = logging.getLogger(__name__)

_NEGATIVE_IN_DB = 0.75  # noise subtraction leaves about half of the pixels negative at most


class Backscatter:
    """`pixels` gives any window as it is stored. `name` is for notices, such as "Band Sigma0_HV"."""

    def __init__(self, name: str, window: Window, pixels: Pixels, scale: Scale) -> None:
        self.name, self.window, self.scale, self._pixels = name, window, scale, pixels
        self._zero_is_fill: bool | None = None
        self._lock = threading.Lock()

    @classmethod
    def of_array(cls, image: ArrayLike, unit: object = None) -> "Backscatter":
        """With no unit it is intensity, unless the values can only be dB."""
        scale, values = UNIT.argument(unit), detected(image)
        if values.ndim != 2:
            raise InputError(f"The image has shape {values.shape}; it must be one band of rows and columns.")
        window, pixels = Window.of(values.shape), array_pixels(values)
        if scale is None and values.size and _are_decibels(sample_pixels(pixels, window)):
            log.warning("No unit was given and the values are mostly negative, so they are read as dB.")
            scale = "dB"
        return cls("The image", window, pixels, scale or "intensity")

    def read(self, window: Window) -> Image:
        """Intensity. The array may be shared: never write into it."""
        return to_intensity(self.stored(window), self.scale)

    def stored(self, window: Window) -> Image:
        """On the image's own scale. In dB, exactly 0 is the fill of converters that declare none."""
        values = self._pixels(window)
        if self.scale == "dB" and (zero := values == 0).any() and self._is_filled_with_zero():
            return np.where(zero, np.float32(np.nan), values)
        return values

    def _is_filled_with_zero(self) -> bool:
        """Not if the values are rounded and pass through 0: then it is about as common as its neighbours."""
        with self._lock:
            if self._zero_is_fill is None:
                values = sample_pixels(self._pixels, self.window)
                zeros = np.count_nonzero(values == 0)
                self._zero_is_fill = not 0 < zeros <= np.count_nonzero(np.abs(values) <= 1) - zeros
                if self._zero_is_fill:
                    log.warning("%s has pixels of exactly 0 dB; they are read as no-data.", self.name)
            return self._zero_is_fill


def infer_scale(name: str, values: Image, *, calibrated: bool) -> Scale:
    """The scale that a sample shows. `calibrated` rules out amplitude for small positive values."""
    values = values[values != 0]
    middle = float(np.median(values)) if values.size else 0.0
    scale: Scale
    if _are_decibels(values):
        scale = "dB"
    elif values.size and values.min() >= 1 and (values == np.round(values)).all():
        scale = "amplitude"
    elif middle < 1 and (calibrated or not values.size or -1 < values.min() < 0):
        scale = "intensity"
    else:
        raise InputError(
            f"{name} has no unit, and its values (median {middle:.3g}) do not show one: set the parameter unit."
        )
    log.warning("%s has no unit; its values are read as %s.", name, scale)
    return scale


def _are_decibels(values: Image) -> bool:
    mostly_negative = np.count_nonzero(values < 0) > _NEGATIVE_IN_DB * np.count_nonzero(values)
    return bool(mostly_negative and np.median(values[values != 0]) < -1)
