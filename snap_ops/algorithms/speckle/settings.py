"""The speckle filters' options, and the noise model that a filter receives with each block."""

from dataclasses import dataclass, replace
from typing import Any

from snap_ops.algorithms.core import Image, Parameter
from snap_ops.algorithms.core.parameter import Kind
from snap_ops.algorithms.core.simd import LANES

MIN_ROWS = 4
"""The minimum height of a block, in pixels. The median's kernel computes this many rows at once."""
PATCH = LANES
"""The side in pixels of the square patches in which a scene's speckle is measured."""
GRAIN_CELL = 4
"""The side in pixels of the cells from which `grain` computes its wide mean."""
GRAIN_RADIUS = 6
"""The radius of that wide mean, in cells."""
GRAIN_HALO = GRAIN_CELL * (GRAIN_RADIUS + 3)
"""In pixels. The three extra cells are for the area means, the interpolation and the alignment to the grid."""


def _option(name: str, kind: Kind, minimum: float, maximum: float, description: str) -> Parameter[Any]:
    return Parameter(
        name, kind, None, description, minimum=minimum, maximum=maximum, odd=name == "windowSize"
    )


OPTIONS = {
    option.keyword: option
    for option in (
        _option("windowSize", "integer", 3, 51, "Side of the moving window, in pixels."),
        _option("looks", "real", 0.1, 10_000, "Equivalent number of looks of the intensity."),
        _option(
            "noiseFloor", "real", 0, 1e30, "Noise power that was subtracted from the band, as intensity."
        ),
        _option("iterations", "integer", 1, 20, "How many times the filter is applied."),
        _option(
            "damping",
            "real",
            0.01,
            100,
            "Damping factor. Higher values smooth less where the window is heterogeneous.",
        ),
        _option(
            "sigma", "real", 0.5, 0.99, "Fraction of the speckle's distribution that the sigma range covers."
        ),
        _option(
            "spatialSigma", "real", 0.1, 100, "Standard deviation of the Gaussian over distance, in pixels."
        ),
        _option(
            "rangeSigma",
            "real",
            0.1,
            100,
            "Width of the Gaussian over log intensity, in standard deviations of the speckle.",
        ),
        _option("regularisation", "real", 0.01, 1000, "Epsilon of the guided filter, in speckle variances."),
        _option("diffusionSteps", "integer", 1, 200, "Steps of anisotropic diffusion, each of time 0.5."),
        _option(
            "threshold",
            "real",
            0,
            10,
            "Soft threshold on log intensity at level 1; level 2 has three times that.",
        ),
    )
}
RESTORE_MEAN = Parameter(
    "restoreMean",
    "text",
    "auto",
    "Scale the result to the input's local mean. With auto, for Refined Lee and Lee Sigma; and for "
    "Median, SNN and Gamma Map where noise was subtracted.",
    ("auto", "always", "never"),
)


@dataclass(frozen=True)
class FilterSettings:
    """The checked values of `OPTIONS`, completed by the filter's defaults. Options that it does not use are 0."""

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
    """The noise power that was subtracted from each column, as linear intensity shaped (1, columns)."""
    bright: float
    """The 98th percentile of the scene's intensity, above which Lee Sigma looks for point targets."""
    correlation: tuple[float, float]
    """The speckle's correlation coefficient between neighbouring pixels, (down, across)."""
    origin: tuple[int, int]
    """The scene's row and column at the block's first pixel."""

    def inset(self, margin: int) -> "Speckle":
        """The model of the block without its outer `margin` pixels."""
        floor = self.floor[:, margin : self.floor.shape[1] - margin]
        return replace(self, floor=floor, origin=(self.origin[0] + margin, self.origin[1] + margin))
