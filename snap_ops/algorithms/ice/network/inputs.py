"""The network's input planes. Training and classification both use this module."""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Image, from_db, ocean, to_db
from snap_ops.algorithms.core.sliding import blurred

PLANES = 17
OVERVIEW_PLANES = PLANES + 3
VALID_PLANE = 11
"""The plane that is 1 where the view has data."""
OVERVIEW_SIDE = 64
"""The overview of a scene has at most this many cells along a side, unless they would exceed 10 km."""
MARGIN = 5
"""A cell's planes depend on the cells up to this far away."""

_LARGEST_OVERVIEW_METRES = 10_000  # the upper limit on the side of a cell of the overview
_OFFSET = 4e-4  # linear sigma0 that is added before the logarithm, because denoised water lies around 0
# In degrees for each cell. A slope over smaller steps would only measure the texture.
_MIN_INCIDENCE_STEP = 0.03
_USUAL_INCIDENCE = {"HH": 33.0, "VV": 38.0}  # degrees; assumed for the wind if the angle is unknown


@dataclass(frozen=True)
class View:
    """A scene as the network sees it, on square cells. The images share one shape, and NaN marks land and no-data."""

    co: Image | None
    """Linear sigma0 in HH or VV, or None if the scene lacks that channel."""
    cross: Image | None
    """Linear sigma0 in HV or VH, or None. It may be negative after noise subtraction."""
    incidence: Image | None
    """In degrees, or None if it is unknown."""
    cell_metres: float
    polarisation: str = "HH"
    """HH for a scene in HH or HV, and VV for one in VV or VH."""
    noise_free: bool = False
    """Whether the thermal noise is known to have been removed without leaving a floor."""

    @property
    def valid(self) -> Array:
        """The mask of the cells that have data in all channels."""
        channels = [channel for channel in (self.co, self.cross) if channel is not None]
        return np.asarray(np.isfinite(channels).all(axis=0))


def overview_factor(shape: tuple[int, ...], cell_metres: float) -> int:
    """How many cells lie along the side of one cell of the overview."""
    to_fit = -(-max(shape) // OVERVIEW_SIDE)  # the quotient, rounded up
    return max(min(to_fit, int(_LARGEST_OVERVIEW_METRES / cell_metres)), 2)


def input_planes(view: View) -> Image:
    """The network's input features, with the shape (PLANES, rows, columns).

    Each is scaled to a range of a few units and clipped at ±6. All are 0 wherever the view has no data.
    """
    valid = view.valid
    incidence = view.incidence
    if incidence is None:
        incidence = np.full(valid.shape, _USUAL_INCIDENCE[view.polarisation], np.float32)
    co_level = _level(view.co, valid)
    cross_level = _level(view.cross, valid)
    co_high_pass = co_level - blurred(co_level, 3)
    cross_high_pass = cross_level - blurred(cross_level, 3)
    # The speckle of the two channels is independent, so their covariance measures texture alone.
    covariance = blurred(co_high_pass * cross_high_pass, 2)
    wind = ocean.wind_speed(co_level, incidence, view.polarisation)
    sea_cross_level = to_db(from_db(ocean.backscatter(wind, incidence, "HV")) + _OFFSET)
    has_co = view.co is not None
    has_cross = view.cross is not None
    planes = [
        # The two levels, and the incidence angle.
        (co_level + 15) / 4,
        (cross_level + 27) / 3,
        (incidence - 34) / 8 * (view.incidence is not None),
        # The wind that the co-polarised level implies, how far HV lies above the sea's, and the channels' ratio.
        np.log(wind / 8) * 2 * has_co,
        (cross_level - sea_cross_level - 2) / 3 * has_co,
        (co_level - cross_level - 12) / 4,
        # Texture: the high-pass of each channel, their local covariance, and their local variances.
        np.arcsinh(co_high_pass / 0.4),
        np.arcsinh(cross_high_pass / 0.4),
        np.arcsinh(covariance / 0.02) / 2,
        np.log(blurred(co_high_pass**2, 2) + 0.005) / 1.5 + 1,
        np.log(blurred(cross_high_pass**2, 2) + 0.005) / 1.5 + 1,
        # The `VALID_PLANE`, and constants that describe the product.
        1.0,
        float(has_co) - float(has_cross),
        view.incidence is None,
        view.polarisation == "VV",
        view.noise_free,
        np.clip(np.log(view.cell_metres / 1000), -2, 2),
    ]
    stacked = np.zeros((PLANES, *valid.shape), np.float32)
    for plane, values in zip(stacked, planes, strict=True):
        np.copyto(plane, np.clip(values, -6, 6), where=valid & np.isfinite(values))
    return stacked


def overview_planes(view: View) -> Image:
    """The `input_planes`, followed by three planes with the slopes of the levels against the incidence angle.

    The shape is (OVERVIEW_PLANES, rows, columns). A sea darkens with the incidence faster than ice does. A small
    network is slow to learn that by itself, because the range direction can lie anywhere in the image.
    """
    valid = view.valid
    slopes = np.zeros((OVERVIEW_PLANES - PLANES, *valid.shape), np.float32)
    if view.incidence is not None:
        co_slope = _slope(_level(view.co, valid), view.incidence)
        cross_slope = _slope(_level(view.cross, valid), view.incidence)
        slopes[0] = 3 * blurred(co_slope, 1) + 1
        slopes[1] = 5 * blurred(co_slope, 6) + 1.6
        slopes[2] = 3 * blurred(cross_slope, 1)
        slopes[~(valid & np.isfinite(slopes))] = 0
    return np.concatenate([input_planes(view), slopes])


def _slope(level: Image, incidence: Image) -> Image:
    """The level's slope against the incidence in dB for each degree, clipped so that an ice edge counts little."""
    level_gradient = _gradient(level)
    incidence_gradient = _gradient(incidence)
    squared_step = np.square(incidence_gradient).sum(axis=0) + _MIN_INCIDENCE_STEP**2
    slope = (level_gradient * incidence_gradient).sum(axis=0) / squared_step
    return np.asarray(np.clip(slope, -1.6, 1), np.float32)


def _gradient(image: Image) -> Image:
    """The central differences down the columns and along the rows. They are NaN at the image's edge."""
    steps = np.full((2, *image.shape), np.nan, np.float32)
    steps[0, 1:-1] = (image[2:] - image[:-2]) / 2
    steps[1, :, 1:-1] = (image[:, 2:] - image[:, :-2]) / 2
    return steps


def _level(power: Image | None, valid: Array) -> Image:
    """The power plus `_OFFSET`, in dB. It is NaN without data, and everywhere for a missing channel."""
    if power is None:
        return np.full(valid.shape, np.nan, np.float32)
    level = to_db(np.clip(power + np.float32(_OFFSET), _OFFSET / 3, 2))
    return np.where(valid, level, np.float32("nan"))
