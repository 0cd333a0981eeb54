"""Amplitude and decibels to intensity and back. Every filter works on intensity."""

import logging

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError, listing

log = logging.getLogger(__name__)

UNITS = ("amplitude", "intensity", "dB")
_PER_DB = np.float32(np.log(10) / 10)


def find_unit(unit: str | None, image: Array) -> str:
    """The unit in its usual spelling. With none given, intensity, unless the values can only be dB."""
    if unit is not None:
        for known in UNITS:
            if str(unit).lower() == known.lower():
                return known
        raise InputError(f"The unit is {unit!r}; it must be one of {listing(UNITS)}.")
    some = image[:: max(image.shape[0] // 64, 1), :: max(image.shape[1] // 64, 1)]
    some = some[np.isfinite(some) & (some != 0)]
    # Noise subtraction leaves about half of the pixels negative at most.
    if some.size and np.mean(some < 0) > 0.75 and np.median(some) < -1:
        log.warning("No unit was given and the values are mostly negative, so they are read as dB.")
        return "dB"
    return "intensity"


def to_intensity(values: Image, unit: str) -> Image:
    """A negative amplitude stands for negative power, and keeps its sign."""
    with np.errstate(over="ignore"):
        if unit == "amplitude":
            return values * np.abs(values)
        return np.exp(values * _PER_DB) if unit == "dB" else values


def from_intensity(intensity: Image, unit: str) -> Image:
    if unit == "amplitude":
        return np.copysign(np.sqrt(np.abs(intensity)), intensity)
    if unit == "dB":
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(intensity, 0)) / _PER_DB, np.float32)
    return intensity
