"""The texture maps of Shahrezaei and Kim (2020), figures 5 to 8, 25 and 30. They are computed on brightness in dB."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.metrics import SSIM_RADIUS, SSIM_SIGMA, structural_similarity
from snap_ops.algorithms.texture.tones import Histogram, Tones

FLOW_STEPS = 16  # iterations of the gradient vector flow, each of which reaches one pixel further
GREY_LEVELS = 32  # of the histogram from which the entropy is computed


@dataclass(frozen=True)
class Greys:
    """A scene's grey scale: its conversion to dB, the dB value of black, and the span in dB from black to white."""

    tones: Tones
    black: float
    span: float

    @classmethod
    def of(cls, histogram: Histogram) -> "Greys":
        black, white = histogram.stretch()
        return cls(histogram.tones(), black, max(white - black, 1.0))

    def grey(self, intensity: Image) -> Image:
        """Linear intensity as a grey value from 0 to 1."""
        return np.clip((self.tones.of(intensity) - self.black) / self.span, 0, 1)


class TextureMaps:
    """The texture maps of one block of linear intensity, which share their intermediate results.

    They are valid from `halo` pixels inside the block. `size` is the side of the sliding window in pixels. `smooth`
    gives the wavelet approximation, which SSIM compares the block with.
    """

    def __init__(self, intensity: Image, greys: Greys, size: int, smooth: Callable[[], Image]) -> None:
        self._valid = np.isfinite(intensity)
        self._intensity = self._masked(intensity)
        self._greys = greys
        self._size = size
        self._smooth = smooth

    @staticmethod
    def halo(size: int) -> int:
        return max(FLOW_STEPS, size // 2) + 1

    def get(self, name: str) -> Image:
        """One of `MAPS`, in the block's shape, with NaN where the block has no data."""
        return self._masked(MAPS[name].take(self))

    def _masked(self, values: Array) -> Image:
        return np.where(self._valid, values.astype(np.float32, copy=False), np.float32(np.nan))

    @cached_property
    def tones(self) -> Image:
        return self._greys.tones.of(self._intensity)

    @cached_property
    def grey(self) -> Image:
        return self._greys.grey(self._intensity)

    @cached_property
    def gradient(self) -> tuple[Image, Image]:
        from snap_ops.algorithms.texture.map_loops import sobel

        across, down = sobel(self.tones)
        return self._masked(across), self._masked(down)

    @cached_property
    def squared_slope(self) -> Image:
        across, down = self.gradient
        return across * across + down * down

    def flow(self, axis: int) -> Image:
        """The gradient vector flow of Xu and Prince (1998) along x (axis 0) or y (axis 1), in dB per pixel."""
        from snap_ops.algorithms.texture.map_loops import diffuse

        return diffuse(self.gradient[axis], self.squared_slope / np.float32(self._greys.span**2), FLOW_STEPS)

    @cached_property
    def tensor(self) -> tuple[Array, Array, Array]:
        """Three combinations of the structure tensor J: Jxx + Jyy, Jxx - Jyy and 2 Jxy."""
        across, down = self.gradient
        mean = self._averager(self._size / 4, self._size // 2)
        return mean(self.squared_slope), mean(across * across - down * down), mean(2 * across * down)

    def gradient_direction(self) -> Image:
        across, down = self.gradient
        return _angle(down, across)

    def orientation(self) -> Array:
        _, difference, mixed = self.tensor
        return _angle(mixed, difference) / 2

    def coherence(self) -> Array:
        trace, difference, mixed = self.tensor
        return np.asarray(np.minimum(np.sqrt(difference**2 + mixed**2) / np.maximum(trace, 1e-30), 1))

    def kurtosis(self) -> Array:
        mean = self._averager(np.inf, self._size // 2)
        x = self.tones.astype(np.float64) - self._greys.black
        squares = x * x
        m1 = mean(x)
        m2 = mean(squares)
        m3 = mean(squares * x)
        m4 = mean(squares * squares)
        variance = m2 - m1 * m1
        fourth_central_moment = m4 - m1 * (4 * m3 - m1 * (6 * m2 - 3 * m1 * m1))
        varied = variance > 1e-6 * m2 + 1e-8
        return np.where(varied, fourth_central_moment / np.where(varied, variance, 1) ** 2, 0)

    def entropy(self) -> Image:
        from snap_ops.algorithms.texture.map_loops import entropy

        levels = np.where(self._valid, np.minimum(self.grey * GREY_LEVELS, GREY_LEVELS - 1), GREY_LEVELS)
        return entropy(levels.astype(np.uint8), GREY_LEVELS, self._size)

    def range(self) -> Image:
        from snap_ops.algorithms.texture.map_loops import window_range

        return window_range(self.tones, self._size)

    def similarity(self) -> Array:
        """The SSIM map, as `metrics.similarity_map` gives it, but also valid beside no-data."""
        mean = self._averager(SSIM_SIGMA, SSIM_RADIUS)
        return structural_similarity(self.grey, self._greys.grey(self._smooth()), mean)

    def _averager(self, sigma: float, radius: int) -> Callable[[Array], Array]:
        """Gaussian means over the valid pixels of each window."""
        from snap_ops.algorithms.core.sliding import gaussian_taps, weighted_sums

        taps = gaussian_taps(sigma, radius)
        scale = 1 / np.maximum(weighted_sums(self._valid.astype(np.float32), taps), 1e-30)
        return lambda values: weighted_sums(np.where(self._valid, values, 0), taps) * scale


def _angle(down: Array, across: Array) -> Image:
    """A vector's direction in degrees, clockwise from the right."""
    return np.asarray(np.arctan2(down, across, dtype=np.float32) * np.float32(180 / np.pi))


class Map(NamedTuple):
    """A texture map: its band's unit and description, and the function that computes it."""

    unit: str
    description: str
    take: Callable[[TextureMaps], Array]


# No unit has the word dB, which would mark the band as backscatter.
_SLOPE = "decibel/pixel"
MAPS = {
    "Gradient_Magnitude": Map(_SLOPE, "Sobel slope", lambda m: np.sqrt(m.squared_slope)),
    "Gradient_Direction": Map(
        "deg", "Direction toward brighter, clockwise from the right", TextureMaps.gradient_direction
    ),
    "GVF_X": Map(_SLOPE, "Gradient vector field, to the right", lambda m: m.flow(0)),
    "GVF_Y": Map(_SLOPE, "Gradient vector field, downward", lambda m: m.flow(1)),
    "Kurtosis": Map("ratio", "Local kurtosis: 3 if normal, 0 if flat", TextureMaps.kurtosis),
    "Entropy": Map("bit", f"Local entropy of {GREY_LEVELS} grey levels", TextureMaps.entropy),
    "Range": Map("decibel", "Local maximum minus minimum", TextureMaps.range),
    "Tensor_Energy": Map(f"({_SLOPE})^2", "Trace of the structure tensor", lambda m: m.tensor[0]),
    "Tensor_Coherence": Map("ratio", "0 for no main direction, 1 for a straight edge", TextureMaps.coherence),
    "Tensor_Orientation": Map(
        "deg",
        "Direction across the structure, clockwise from the right",
        TextureMaps.orientation,
    ),
    "SSIM": Map("ratio", "Structural similarity with the wavelet approximation", TextureMaps.similarity),
}
