"""One polarisation channel as Fuzzy-Thin-Ice reads it, and checks that its backscatter is plausible."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Backscatter, Image, Window
from snap_ops.algorithms.core.plausibility import IF_STANDARDISED, is_brighter
from snap_ops.algorithms.noise.annotated import AnnotatedNoise
from snap_ops.errors import InputError

_MAX_CALIBRATED_MEDIAN = 2  # linear sigma0; no calibrated scene of the sea has such a median
# Linear sigma0 (-5 dB), which only the co-polarised channel reaches, near the nadir.
_BRIGHTEST_SEA = 10**-0.5
_SWAP_MARGIN = 1.25  # a ratio; where both channels are at the noise floor, either may be a little brighter


@dataclass(frozen=True)
class IceChannel:
    """A band of backscatter, with its mask and its annotated thermal noise."""

    band: str
    power: Backscatter
    excluded: Callable[[Window], Array]
    """Gives a boolean image of a window, which is true on land and on other masked pixels."""
    noise: AnnotatedNoise | None

    def read(self, window: Window) -> Image:
        """The linear sigma0 of a window, with NaN on the excluded pixels."""
        values = self.power.read(window)
        mask = self.excluded(window)
        return np.where(mask, np.float32("nan"), values) if mask.any() else values


def check_calibrated(band: str, means: Image) -> None:
    """Raise an `InputError` if `means`, a band's linear powers in any shape, are too high to be sigma0."""
    median = _median(means)
    if median > _MAX_CALIBRATED_MEDIAN:
        raise InputError(
            f"Band {band} is not calibrated (its median power is {median:.3g}). Start from "
            "the SAFE product with the graph thin_ice; or, if it holds scaled values, "
            "give the file its scale and offset."
        )


def brightness_notices(co: tuple[str, Image] | None, cross: tuple[str, Image] | None) -> list[str]:
    """Notices for channels that are too bright for the sea, or that seem to be swapped.

    Each argument is a band's name and an image of its mean linear sigma0, or None for a missing channel. If a
    cross-polarised channel is too bright, an `InputError` is raised instead.
    """
    darkest = min(_median(channel[1]) for channel in (co, cross) if channel)
    if darkest > _BRIGHTEST_SEA:
        name = (cross or co or ("",))[0]
        problem = (
            f"Band {name} has a median of {10 * np.log10(darkest):.1f} dB, which is too bright for the sea"
        )
        if cross:
            raise InputError(f"{problem}. {IF_STANDARDISED}.")
        return [f"{problem}, except at a steep incidence. {IF_STANDARDISED}."]
    if co and cross and is_brighter(cross[1], _SWAP_MARGIN * co[1]):
        return [
            f"The cross-polarised band {cross[0]} is brighter than the co-polarised band {co[0]}, which no sea is. "
            "If their names are swapped, the classes are wrong: rename the bands."
        ]
    return []


def _median(means: Image) -> float:
    """The median of every seventh value, which is quicker and accurate enough. It is 0 if none is valid."""
    subsample = means.ravel()[::7]
    valid = subsample[np.isfinite(subsample)]
    return float(np.median(valid)) if valid.size else 0.0
