"""A band as Fuzzy-Thin-Ice reads it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Backscatter, Image, Window
from snap_ops.algorithms.noise.annotated import AnnotatedNoise
from snap_ops.errors import InputError

_BRIGHTEST = 2  # linear power; no scene of the sea has such a median


@dataclass(frozen=True)
class IceChannel:
    """`left_out` tells which pixels of a window are masked."""

    band: str
    power: Backscatter
    left_out: Callable[[Window], Array]
    noise: AnnotatedNoise | None

    def read(self, window: Window) -> Image:
        """Linear power, with what is left out as no-data."""
        values, mask = self.power.read(window), self.left_out(window)
        return np.where(mask, np.float32("nan"), values) if mask.any() else values


def check_calibrated(band: str, means: Image) -> None:
    valid = np.extract(np.isfinite(some := means.ravel()[::7]), some)
    if valid.size and (middle := np.median(valid)) > _BRIGHTEST:
        raise InputError(
            f"Band {band} is not calibrated (its median power is {middle:.3g}). Start from "
            "the SAFE product with the graph thin_ice; or, if it holds scaled values, "
            "give the file its scale and offset."
        )
