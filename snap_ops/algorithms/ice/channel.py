"""A band as Fuzzy-Thin-Ice reads it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Backscatter, Image, Window
from snap_ops.algorithms.core.plausibility import IF_STANDARDISED, is_brighter
from snap_ops.algorithms.noise.annotated import AnnotatedNoise
from snap_ops.errors import InputError

_BRIGHTEST = 2  # linear power; no scene of the sea has such a median
_BRIGHTEST_SEA = 10**-0.5  # linear power, which only the co-polarised channel reaches, near the nadir
_SWAP_MARGIN = 1.25  # where both channels are at the noise floor, either may be a little brighter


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
    if (middle := _median(means)) > _BRIGHTEST:
        raise InputError(
            f"Band {band} is not calibrated (its median power is {middle:.3g}). Start from "
            "the SAFE product with the graph thin_ice; or, if it holds scaled values, "
            "give the file its scale and offset."
        )


def brightness_notices(co: tuple[str, Image] | None, cross: tuple[str, Image] | None) -> list[str]:
    """What speaks against channels being what they are called. Each is its band's name and its mean powers."""
    darkest = min(_median(channel[1]) for channel in (co, cross) if channel)
    if darkest > _BRIGHTEST_SEA:
        name = (cross or co or ("",))[0]
        doubt = (
            f"Band {name} has a median of {10 * np.log10(darkest):.1f} dB, which is too bright for the sea"
        )
        if cross:
            raise InputError(f"{doubt}. {IF_STANDARDISED}.")
        return [f"{doubt}, except at a steep incidence. {IF_STANDARDISED}."]
    if co and cross and is_brighter(cross[1], _SWAP_MARGIN * co[1]):
        return [
            f"The cross-polarised band {cross[0]} is brighter than the co-polarised band {co[0]}, which no sea is. "
            "If their names are swapped, the classes are wrong: rename the bands."
        ]
    return []


def _median(means: Image) -> float:
    some = means.ravel()[::7]
    valid = some[np.isfinite(some)]
    return float(np.median(valid)) if valid.size else 0.0
