"""What a filter is given besides its pixels."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np

from snap_ops.algorithms.kernel import Image
from snap_ops.errors import InputError

LANES = 16
"""Pixels that a kernel handles at once, and so the least width of a block."""
LEAST_ROWS = 4
"""The least height of a block."""
PATCH = LANES
"""Side of the squares in which a scene's speckle is measured."""


class Option(NamedTuple):
    """A number that the user may set."""

    description: str
    minimum: float
    maximum: float
    whole: bool = False
    odd: bool = False

    def check(self, name: str, value: object) -> float:
        if isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
            fits = (number.is_integer() or not self.whole) and (number % 2 == 1 or not self.odd)
            if fits and self.minimum <= number <= self.maximum:
                return int(number) if self.whole else number
        what = "an odd number" if self.odd else "a whole number" if self.whole else "a number"
        limits = f"from {self.minimum:g} " + (f"to {self.maximum:g}" if self.maximum < _NO_LIMIT else "up")
        raise InputError(f"Parameter {name} is {value!r}; it must be {what} {limits}.")


_NO_LIMIT = 1e30

OPTIONS = {
    "window_size": Option("Side of the moving window, in pixels.", 3, 51, whole=True, odd=True),
    "looks": Option("Equivalent number of looks of the intensity.", 0.1, 10_000),
    "noise_floor": Option("Noise power that was subtracted from the band, as intensity.", 0, _NO_LIMIT),
    "iterations": Option("How often the filter is applied.", 1, 20, whole=True),
    "damping": Option("How fast smoothing gives way where the window varies.", 0.01, 100),
    "sigma": Option("Share of the speckle's distribution that is averaged.", 0.5, 0.99),
    "spatial_sigma": Option("Deviation of the Gaussian over distance, in pixels.", 0.1, 100),
    "range_sigma": Option("Deviation of the Gaussian over log intensity, in speckle deviations.", 0.1, 100),
    "regularisation": Option("Epsilon of the guided filter, in speckle variances.", 0.01, 1000),
    "diffusion_steps": Option("Steps of anisotropic diffusion, each of time 0.5.", 1, 200, whole=True),
    "threshold": Option("Soft threshold on log intensity at level 1; level 2 has three times that.", 0, 10),
}


@dataclass(frozen=True)
class Settings:
    """The values of `OPTIONS`, checked and with the filter's defaults. Those it does not use are 0."""

    window_size: int = 0
    looks: float | None = None
    noise_floor: float | None = None
    iterations: int = 1
    damping: float = 0.0
    sigma: float = 0.0
    spatial_sigma: float = 0.0
    range_sigma: float = 0.0
    regularisation: float = 0.0
    diffusion_steps: int = 0
    threshold: float = 0.0


@dataclass(frozen=True)
class Speckle:
    """The noise model of a block of intensity: its variance is (mean + floor)² / looks."""

    looks: float
    floor: Image
    """The additive noise power that was subtracted from each column, as one row."""
    bright: float
    """The scene's 98th percentile."""
    correlation: tuple[float, float]
    """Of the speckle in neighbouring pixels, down and across."""
    origin: tuple[int, int]
    """The scene's row and column at the block's first pixel."""

    def inset(self, margin: int) -> "Speckle":
        """The model of the block without its outer `margin` pixels."""
        floor = self.floor[:, margin : self.floor.shape[1] - margin]
        return replace(self, floor=floor, origin=(self.origin[0] + margin, self.origin[1] + margin))


Side: TypeAlias = tuple[int, ...]


def side(size: int) -> Side:
    """A window's side for a kernel, which takes its `len`.

    A tuple's length is part of its type, so numba compiles once for each size in use and unrolls the loops
    over the window.
    """
    return (0,) * size


def inner(block: Image, margin: int) -> Image:
    """An uninitialised array the size of `block` without its outer `margin` pixels."""
    return np.empty((block.shape[0] - 2 * margin, block.shape[1] - 2 * margin), np.float32)
