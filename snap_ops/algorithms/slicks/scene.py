"""What the detector is given, and what it knows of the sea before it looks at any one formation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from snap_ops.algorithms.core import Array, Image, Scan, Window, ocean, repeated
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.interpolation import interpolated
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.algorithms.slicks.artefacts import seams_between, seams_in_image
from snap_ops.algorithms.slicks.grids import any_in_blocks
from snap_ops.algorithms.slicks.sea_level import SeaLevel, estimate_sea_level
from snap_ops.algorithms.slicks.smoothing import SmoothedSea

VISIBLE_WINDS = (3.0, 12.0)
"""The wind speeds in m/s at which oil shows.

In less wind the sea is as dark as a slick, and in more the waves mix the oil into it.
"""
_RESIDUAL_SHARE = 0.17  # the speckle that smoothing leaves, as a share of the contrast to detect
_STEP_SHARE = 0.35  # the minimum step at an edge, as a share of that contrast
_COARSE_METRES = 160.0  # the minimum side of a coarse cell
_COARSE_SIGMAS = 1.25  # the same in standard deviations of the smoothing
_SHORE_METRES = 400.0  # about the error of a global shoreline


@dataclass(frozen=True)
class SlickInputs:
    """A scene on square cells. All arrays have the shape (rows, columns)."""

    power: Image
    """Linear backscatter, with NaN for no-data. It is overwritten."""
    land: Array
    """True where a cell holds any land."""
    cell_metres: float
    polarisation: str = "VV"
    incidence: Callable[[int], Image] | None = None
    """Gives the angle in degrees on blocks of so many cells. Without it the wind is unknown."""
    quantity: str = "sigma0"
    """sigma0, gamma0 or beta0."""
    subswaths: Array | None = None
    """Each cell's subswath from the annotation, or -1. Without it, the seams are sought in the image."""
    cell_sides: Callable[[float, float], Array] | None = None
    """Gives the two sides of the cell at x and y as vectors in metres, where the scale changes across a map."""


@dataclass(frozen=True)
class Scene:
    """The smoothed sea, its clean level, and the land, seams and wind.

    `level_db` is on the cells of `sea`. The other arrays are on coarse cells of `side` by `side` of those.
    """

    sea: SmoothedSea
    level_db: Image
    """The clean sea's level."""
    side: int
    coarse: SeaLevel
    is_sea: Array
    is_land: Array
    is_shore: Array
    """The land and the sea beside it, where an inexact shoreline may have left land in the image."""
    is_seam: Array
    wind: Image
    """The wind speed in m/s, and NaN where it is unknown."""
    land_metres: Image
    """The distance to the nearest land in the scene, which is infinite if it has none."""
    cell_sides: Callable[[float, float], Array]

    @classmethod
    def of(cls, inputs: SlickInputs, contrast_db: float, widest_metres: float, scan: Scan) -> "Scene":
        """Prepare to detect a contrast of `contrast_db` in formations up to `widest_metres` wide."""
        inputs.power[inputs.land] = np.nan
        sea = SmoothedSea.of(inputs.power, inputs.cell_metres, _RESIDUAL_SHARE * contrast_db, scan)
        side = max(round(max(_COARSE_METRES / sea.cell_metres, _COARSE_SIGMAS * sea.sigma)), 1)
        coarse_metres = side * sea.cell_metres

        is_land = any_in_blocks(inputs.land, side)
        land_metres = np.full(is_land.shape, np.inf, np.float32)
        if is_land.any():
            land_metres[:] = coarse_metres * ndimage.distance_transform_edt(~is_land)
        is_shore = land_metres <= max(_SHORE_METRES, 1.5 * coarse_metres)
        seams = (
            seams_in_image(sea.unfiltered) if inputs.subswaths is None else seams_between(inputs.subswaths)
        )
        is_seam = any_in_blocks(seams, side)

        decibels = block_means(sea.filtered, side)
        is_sea = np.isfinite(decibels)
        decibels[is_shore] = np.nan
        coarse = estimate_sea_level(
            decibels, dilate(is_seam, 3), coarse_metres, _STEP_SHARE * contrast_db, widest_metres, scan
        )
        wind = np.full(is_sea.shape, np.nan, np.float32)
        if inputs.incidence:
            wind = _wind_speed(sea.signal_db(coarse.level_db), inputs.incidence(side), inputs)
            wind[np.isnan(decibels)] = np.nan

        level_db = interpolated(coarse.level_db, side, sea.filtered.shape)
        sides = inputs.cell_sides or (lambda x, y: sea.cell_metres * np.eye(2, 3))
        return cls(sea, level_db, side, coarse, is_sea, is_land, is_shore, is_seam, wind, land_metres, sides)

    @property
    def window(self) -> Window:
        return Window.of(self.level_db.shape)

    @property
    def coarse_metres(self) -> float:
        return self.side * self.sea.cell_metres

    def on_cells(self, coarse: Array) -> Array:
        """An array of coarse cells, repeated on the cells of `sea`."""
        return repeated(coarse, self.side, self.level_db.shape)


def _wind_speed(level_db: Array, incidence: Image, inputs: SlickInputs) -> Image:
    """Invert the geophysical model function, which is made for sigma0."""
    to_sigma0 = {"gamma0": np.cos, "beta0": np.sin}.get(inputs.quantity)
    if to_sigma0:
        level_db = level_db + 10 * np.log10(to_sigma0(np.radians(incidence)))
    speed = ocean.wind_speed(level_db, incidence, inputs.polarisation)
    return np.where(np.isnan(incidence), np.float32("nan"), speed)
