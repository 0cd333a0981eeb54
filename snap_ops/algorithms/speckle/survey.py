"""What the filters need to know about a whole scene, from a fixed sample of its rows.

Speckle multiplies signal and thermal noise alike. Once the noise's mean, the floor, has been subtracted,
a pixel's deviation is (mean + floor) / sqrt(looks), which does not vanish over dark water. Negative pixels
show that this has happened, and the patches that hold them give the floor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.speckle.settings import PATCH, Speckle

if TYPE_CHECKING:
    from snap_ops.algorithms.speckle.patches import Patches

_STRIPS = 12
_SAMPLE_PIXELS = 2**18  # narrow scenes get more strips, up to this
_ENOUGH_PATCHES = 32
_FLOOR_STEP = 128  # columns


@dataclass(frozen=True)
class Scene:
    """The speckle of one band, in intensity."""

    looks: float = 1.0
    floor_columns: tuple[float, ...] = (0.0,)
    floor_values: tuple[float, ...] = (0.0,)
    """The subtracted noise power at `floor_columns`; it is linear in between."""
    bright: float = np.inf
    """The 98th percentile."""

    @property
    def has_floor(self) -> bool:
        return max(self.floor_values) > 0

    def block(self, top: int, left: int, width: int) -> Speckle:
        """The model of the block that starts at this row and column of the scene."""
        floor = np.interp(np.arange(left, left + width), self.floor_columns, self.floor_values)
        return Speckle(self.looks, floor.astype(np.float32)[None], self.bright, (top, left))


def survey(
    read_rows: Callable[[int, int], Image],
    shape: tuple[int, int],
    looks: float | None = None,
    noise_floor: float | None = None,
) -> Scene:
    """Estimate what is not given. `read_rows(top, bottom)` returns those rows as contiguous intensity."""
    patches, bright = _sample(read_rows, shape)
    dark = _homogeneous(patches, patches.negatives > 0)
    if looks is None:
        if noise_floor is None and len(dark.mean) >= max(1, min(_ENOUGH_PATCHES, len(patches.mean) / 10)):
            looks = _looks_from_skewness(dark)
        else:
            looks = _looks_from_variation(patches, noise_floor or 0.0)
    if noise_floor is not None or not len(dark.mean):
        return Scene(looks, floor_values=(noise_floor or 0.0,), bright=bright)
    return Scene(looks, *_floor_profile(dark, looks), bright)


def has_negatives(read_rows: Callable[[int, int], Image], shape: tuple[int, int]) -> bool:
    """Whether `survey` could find a noise floor. This takes a fraction of its time."""
    empty = True
    for rows in _strips(shape, _first_count(shape)):
        lowest = np.fmin.reduce(read_rows(*rows), axis=None)
        if lowest < 0:
            return True
        empty &= bool(np.isnan(lowest))
    return empty  # then the survey looks further


def _first_count(shape: tuple[int, int]) -> int:
    return max(_STRIPS, _SAMPLE_PIXELS // (PATCH * shape[1]))


def _strips(shape: tuple[int, int], count: int) -> list[tuple[int, int]]:
    """The top and bottom of `count` evenly spaced strips, or of as many as fit."""
    most = max(shape[0] // PATCH, 1)
    count = min(count, most)
    tops = ((2 * index + 1) * most // (2 * count) * PATCH for index in range(count))
    return [(top, min(top + PATCH, shape[0])) for top in tops]


def _sample(read_rows: Callable[[int, int], Image], shape: tuple[int, int]) -> tuple["Patches", float]:
    """Patches and 98th percentile of evenly spaced strips; of more strips if these were nearly empty."""
    from snap_ops.algorithms.speckle.patches import Patches, measure

    count = _first_count(shape)
    while True:
        measured, pixels = [], []
        for rows in _strips(shape, count):
            strip = read_rows(*rows)
            measured.append(measure(strip))
            some = strip[::4]
            pixels.append(some[np.isfinite(some) & (some != 0)])
        patches, values = Patches(*np.concatenate(measured).T), np.concatenate(pixels)
        if len(patches.mean) >= _ENOUGH_PATCHES or count >= shape[0] // PATCH or values.size > _SAMPLE_PIXELS:
            rank = int(0.98 * values.size)
            return patches, float(np.partition(values, rank)[rank]) if values.size else np.inf
        count *= 8


def _homogeneous(patches: "Patches", among: Array) -> "Patches":
    """Those of the chosen patches with no more structure than speckle gives the smoothest of them."""
    if among.any():
        among = among & (patches.structure <= 2 * np.quantile(patches.structure[among], 0.2))
    return type(patches)(*(field[among] for field in patches))


def _looks_from_variation(patches: "Patches", floor: float) -> float:
    """Mean squared over variance. Under 1 look can only be texture; nothing to measure counts as 1."""
    plain = _homogeneous(patches, patches.mean + floor > 0)
    looks = np.median(((plain.mean + floor) / plain.deviation) ** 2) if len(plain.mean) else 1.0
    return max(float(looks), 1.0)


def _looks_from_skewness(dark: "Patches") -> float:
    """Gamma speckle has skewness 2 / sqrt(looks), whatever was subtracted from it."""
    skewness = 1.07 * np.median(dark.skewness)  # the median over 256-pixel samples is that much too low
    return float(4 / np.clip(skewness, 0.2, 2.0) ** 2)


def _floor_profile(dark: "Patches", looks: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The floor across range, where it varies by several dB.

    Too low a floor leaves noise and too high a one only smooths more, so each step takes the highest of
    itself and its neighbours. That also covers the jumps between subswaths.
    """
    floors = np.maximum(dark.deviation * np.sqrt(looks) - dark.mean, 0)
    steps = dark.column // _FLOOR_STEP
    found, counts = np.unique(steps, return_counts=True)
    found = found[counts >= min(3, counts.max())]
    values = np.pad([np.median(floors[steps == step]) for step in found], 1, mode="edge")
    highest = np.max([values[:-2], values[1:-1], values[2:]], axis=0)
    return tuple(((found + 0.5) * _FLOOR_STEP).tolist()), tuple(highest.tolist())
