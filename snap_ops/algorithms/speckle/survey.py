"""What the filters need to know about a whole scene, from a fixed sample of its rows.

Speckle multiplies signal and thermal noise alike. Once the noise's mean, the floor, has been subtracted,
a pixel's deviation is (mean + floor) / sqrt(looks), which does not vanish over dark water. Negative pixels
show that this has happened, and the patches that hold them give the floor.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from snap_ops.algorithms.core import Backscatter, Image, Pixels, Window, spread_strips
from snap_ops.algorithms.speckle.sar_bm3d import speckle_correlation
from snap_ops.algorithms.speckle.settings import PATCH, Speckle

if TYPE_CHECKING:
    from snap_ops.algorithms.speckle.patches import Patches

Extra: TypeAlias = Literal["bright", "correlation"] | None
"""A field of `SpeckleStatistics` that is measured only on request."""

_STRIPS = 12
_SAMPLE_PIXELS = 2**18  # narrow scenes get more strips, up to this
_ENOUGH_PATCHES = 32
_FLOOR_STEP = 64  # columns
_MOST_SKEWNESS = 4  # twice that of a single look: such a patch holds a bright target
_EVEN = 2  # times the structure of the smoothest fifth; speckle alone stays under it
_SKEWNESS_BIAS = 1.07  # the median over 256-pixel samples is that much too low
_SKEWNESS_LIMITS = (0.2, 2.0)  # 100 looks, and 1


@dataclass(frozen=True)
class SpeckleStatistics:
    """The speckle of one band, in intensity."""

    looks: float = 1.0
    floor_columns: tuple[float, ...] = (0.0,)
    floor_values: tuple[float, ...] = (0.0,)
    """The subtracted noise power at `floor_columns`; it is linear in between."""
    bright: float = np.inf
    """The 98th percentile."""
    correlation: tuple[float, float] = (0.0, 0.0)

    @property
    def has_floor(self) -> bool:
        return max(self.floor_values) > 0

    def block(self, window: Window) -> Speckle:
        """The model of a part of the scene."""
        floor = np.interp(np.arange(window.x, window.right), self.floor_columns, self.floor_values)
        origin = window.y, window.x
        return Speckle(self.looks, floor.astype(np.float32)[None], self.bright, self.correlation, origin)


def survey(
    read: Pixels,
    image: Window,
    looks: float | None = None,
    noise_floor: float | None = None,
    extra: Extra = None,
) -> SpeckleStatistics:
    """Estimate what is not given. `read` gives contiguous intensity."""
    patches, strips = _sample(read, image)
    plain = _homogeneous(patches)
    dark = plain.where(plain.negatives > 0)
    if looks is None:
        enough_dark = len(dark.mean) >= max(1, min(_ENOUGH_PATCHES, len(plain.mean) / 10))
        by_skewness = enough_dark and noise_floor is None
        looks = (
            _looks_from_skewness(dark) if by_skewness else _looks_from_variation(plain, noise_floor or 0.0)
        )
    if noise_floor is None and len(dark.mean):
        scene = SpeckleStatistics(looks, *_floor_profile(dark, looks))
    else:
        scene = SpeckleStatistics(looks, floor_values=(noise_floor or 0.0,))
    if extra == "bright" and strips:
        values = np.concatenate([strip[np.isfinite(strip) & (strip != 0)] for strip in strips])
        return replace(scene, bright=float(np.quantile(values, 0.98)))
    return replace(scene, correlation=speckle_correlation(strips)) if extra == "correlation" else scene


def subtracted_floor(source: Backscatter, patches: Iterable[Image]) -> SpeckleStatistics:
    """The band's statistics if negative pixels in these patches show that noise was subtracted; else no floor."""
    return (
        survey(source.read, source.window)
        if any((patch < 0).any() for patch in patches)
        else SpeckleStatistics()
    )


def has_negatives(read: Pixels, image: Window) -> bool:
    """Whether `survey` could find a noise floor. This takes a fraction of its time."""
    empty = True
    for rows in spread_strips(image, PATCH, _first_count(image)):
        lowest = np.fmin.reduce(read(rows), axis=None)
        if lowest < 0:
            return True
        empty &= bool(np.isnan(lowest))
    return empty  # then the survey looks further


def _first_count(image: Window) -> int:
    return max(_STRIPS, _SAMPLE_PIXELS // (PATCH * image.width))


def _sample(read: Pixels, image: Window) -> tuple["Patches", list[Image]]:
    """The patches of evenly spaced strips, and the strips that had any.

    Too few patches call for eight times the strips, and for still more only while no valid pixel was seen.
    """
    from snap_ops.algorithms.speckle.patches import Patches, measure

    count = first = _first_count(image)
    while True:
        measured, strips, saw_data = [], [], False
        for rows in spread_strips(image, PATCH, count):
            strip = read(rows)
            measured.append(measure(strip))
            strips += [strip] if len(measured[-1]) else []
            saw_data = saw_data or bool(strips) or bool(np.isfinite(strip).any())
        patches = Patches(*np.concatenate(measured).T)
        if (
            len(patches.mean) >= _ENOUGH_PATCHES
            or count >= image.height // PATCH
            or (saw_data and count > first)
        ):
            return patches, strips
        count *= 8


def _homogeneous(patches: "Patches") -> "Patches":
    """Those with no bright target, and no more structure than speckle gives the smoothest of them."""
    patches = patches.where(patches.skewness < _MOST_SKEWNESS)
    if not len(patches.mean):
        return patches
    return patches.where(patches.structure <= _EVEN * np.quantile(patches.structure, 0.2))


def _looks_from_variation(plain: "Patches", floor: float) -> float:
    """Mean squared over variance. Under 1 look can only be texture; nothing to measure counts as 1."""
    looks = np.median(((plain.mean + floor) / plain.deviation) ** 2) if len(plain.mean) else 1.0
    return max(float(looks), 1.0)


def _looks_from_skewness(dark: "Patches") -> float:
    """Gamma speckle has skewness 2 / sqrt(looks), whatever was subtracted from it."""
    skewness = _SKEWNESS_BIAS * np.median(dark.skewness)
    return float(4 / np.clip(skewness, *_SKEWNESS_LIMITS) ** 2)


def _floor_profile(dark: "Patches", looks: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The floor across range, where it varies by several dB.

    Too low a floor leaves noise and too high a one only smooths more, so each step takes the highest
    upper quartile of itself and its neighbours. That also covers the peaks at the edges of subswaths.
    """
    floors = np.maximum(dark.deviation * np.sqrt(looks) - dark.mean, 0)
    steps = dark.column // _FLOOR_STEP
    found, counts = np.unique(steps, return_counts=True)
    found = found[counts >= min(3, counts.max())]
    values = np.pad([np.quantile(floors[steps == step], 0.75) for step in found], 1, mode="edge")
    highest = np.max([values[:-2], values[1:-1], values[2:]], axis=0)
    return tuple(((found + 0.5) * _FLOOR_STEP).tolist()), tuple(highest.tolist())
