"""Estimating a scene's number of looks and noise floor from a fixed sample of its rows.

Speckle multiplies signal and thermal noise alike. Once the mean noise power (the floor) has been subtracted,
a pixel's standard deviation is (mean + floor) / sqrt(looks), which does not vanish over dark water. Negative
pixels show that noise was subtracted, and the patches that hold them give the floor.

The estimates use the method of moments in homogeneous patches, and quantiles over the patches for robustness.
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
"""The minimum number of evenly spaced strips that are sampled, each `PATCH` rows high."""
_SAMPLE_PIXELS = 2**18
"""A narrow scene gets more strips, until the sample holds this many pixels."""
_ENOUGH_PATCHES = 32
"""With fewer usable patches than this, more strips are read."""
_FLOOR_STEP = 64
"""The noise floor is estimated once for each group of this many columns."""
_MAX_SKEWNESS = 4
"""Twice the skewness of single-look speckle. A patch that exceeds it holds a bright target."""
_HOMOGENEITY_LIMIT = 2
"""A multiple of the 20th percentile of the patches' `structure`. Pure speckle stays under it."""
_SKEWNESS_BIAS = 1.07
"""The median skewness of samples of 256 pixels is too low by this factor."""
_SKEWNESS_LIMITS = (0.2, 2.0)
"""The skewness of speckle with 100 looks and with 1 look."""


@dataclass(frozen=True)
class SpeckleStatistics:
    """The speckle statistics of one band. Powers are linear intensity."""

    looks: float = 1.0
    floor_columns: tuple[float, ...] = (0.0,)
    floor_values: tuple[float, ...] = (0.0,)
    """The subtracted noise power at `floor_columns`; it is linear in between."""
    bright: float = np.inf
    """The 98th percentile of the intensity."""
    correlation: tuple[float, float] = (0.0, 0.0)
    """The speckle's correlation coefficient between neighbouring pixels, (down, across)."""

    @property
    def has_floor(self) -> bool:
        return max(self.floor_values) > 0

    def block(self, window: Window) -> Speckle:
        """Return the noise model of a window of the scene."""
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
    """Estimate a band's speckle statistics.

    Parameters
    ----------
    read : callable
        Returns the linear intensity of a window as a contiguous array, with NaN as no-data.
    image : Window
        The extent of the band.
    looks, noise_floor : float, optional
        The equivalent number of looks and the subtracted noise power. Each is estimated unless it is given.
    extra : {"bright", "correlation"}, optional
        A further field of the result to measure.
    """
    patches, strips = _sample(read, image)
    homogeneous = _homogeneous(patches)
    dark = homogeneous.where(homogeneous.negatives > 0)
    if looks is None:
        enough_dark = len(dark.mean) >= max(1, min(_ENOUGH_PATCHES, len(homogeneous.mean) / 10))
        if enough_dark and noise_floor is None:
            # An unknown floor biases mean² / variance, but not the skewness.
            looks = _looks_from_skewness(dark)
        else:
            looks = _looks_from_variation(homogeneous, noise_floor or 0.0)
    if noise_floor is None and len(dark.mean):
        scene = SpeckleStatistics(looks, *_floor_profile(dark, looks))
    else:
        scene = SpeckleStatistics(looks, floor_values=(noise_floor or 0.0,))
    if extra == "bright" and strips:
        values = np.concatenate([strip[np.isfinite(strip) & (strip != 0)] for strip in strips])
        return replace(scene, bright=float(np.quantile(values, 0.98)))
    if extra == "correlation":
        return replace(scene, correlation=speckle_correlation(strips))
    return scene


def subtracted_floor(source: Backscatter, patches: Iterable[Image]) -> SpeckleStatistics:
    """Survey the band if these samples of its intensity hold a negative pixel, which shows that noise was subtracted.

    Otherwise return the default statistics, which have no noise floor.
    """
    if any((patch < 0).any() for patch in patches):
        return survey(source.read, source.window)
    return SpeckleStatistics()


def has_negatives(read: Pixels, image: Window) -> bool:
    """Tell whether `survey` could find a noise floor, in a fraction of the time that it takes."""
    empty = True
    for rows in spread_strips(image, PATCH, _initial_strip_count(image)):
        lowest = np.fmin.reduce(read(rows), axis=None)
        if lowest < 0:
            return True
        empty &= bool(np.isnan(lowest))
    return empty  # If these strips hold no data, the survey reads others, which may have negative pixels.


def _initial_strip_count(image: Window) -> int:
    return max(_STRIPS, _SAMPLE_PIXELS // (PATCH * image.width))


def _sample(read: Pixels, image: Window) -> tuple["Patches", list[Image]]:
    """Measure the patches of evenly spaced strips. Return them, and the strips that had a usable patch.

    If there are too few patches, eight times as many strips are read. That is repeated only while no valid pixel
    has been seen.
    """
    from snap_ops.algorithms.speckle.patches import Patches, measure

    initial_count = _initial_strip_count(image)
    count = initial_count
    while True:
        measured = []
        strips = []
        saw_data = False
        for rows in spread_strips(image, PATCH, count):
            strip = read(rows)
            measured.append(measure(strip))
            if len(measured[-1]):
                strips.append(strip)
            saw_data = saw_data or bool(strips) or bool(np.isfinite(strip).any())
        patches = Patches(*np.concatenate(measured).T)
        read_everything = count >= image.height // PATCH
        retried_with_data = saw_data and count > initial_count
        if len(patches.mean) >= _ENOUGH_PATCHES or read_everything or retried_with_data:
            return patches, strips
        count *= 8


def _homogeneous(patches: "Patches") -> "Patches":
    """Select the patches that hold no bright target and no more structure than speckle alone gives."""
    patches = patches.where(patches.skewness < _MAX_SKEWNESS)
    if not len(patches.mean):
        return patches
    return patches.where(patches.structure <= _HOMOGENEITY_LIMIT * np.quantile(patches.structure, 0.2))


def _looks_from_variation(homogeneous: "Patches", floor: float) -> float:
    """Return the median of mean² / variance, or 1 if there is no patch. A value under 1 can only be texture."""
    if not len(homogeneous.mean):
        return 1.0
    looks = np.median(((homogeneous.mean + floor) / homogeneous.deviation) ** 2)
    return max(float(looks), 1.0)


def _looks_from_skewness(dark: "Patches") -> float:
    """Estimate the looks from the skewness of gamma speckle, 2 / sqrt(looks), which no subtraction changes."""
    skewness = _SKEWNESS_BIAS * np.median(dark.skewness)
    return float(4 / np.clip(skewness, *_SKEWNESS_LIMITS) ** 2)


def _floor_profile(dark: "Patches", looks: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Estimate the noise floor across range, where it varies by several dB. Return columns and the floor at each.

    Too low a floor leaves noise in the image, whereas too high a floor only smooths more. So each group of
    columns takes the highest upper quartile of itself and its two neighbours. That also covers the peaks at
    the edges of subswaths.
    """
    floors = np.maximum(dark.deviation * np.sqrt(looks) - dark.mean, 0)
    group_of_patch = dark.column // _FLOOR_STEP
    groups, counts = np.unique(group_of_patch, return_counts=True)
    groups = groups[counts >= min(3, counts.max())]
    quartiles = np.pad(
        [np.quantile(floors[group_of_patch == group], 0.75) for group in groups], 1, mode="edge"
    )
    highest = np.max([quartiles[:-2], quartiles[1:-1], quartiles[2:]], axis=0)
    return tuple(((groups + 0.5) * _FLOOR_STEP).tolist()), tuple(highest.tolist())
