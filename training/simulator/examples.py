"""Training examples: an overview of a whole simulated scene, and a part of it in detail."""

from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import from_db, to_db
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice.network.inputs import OVERVIEW_SIDE, View, overview_factor
from snap_ops.algorithms.kernel import Array
from training.simulator.cover import draw_cover
from training.simulator.grid import Draws, Grid, mix
from training.simulator.ice import ice_backscatter
from training.simulator.mixture import SECOND_STAGE, Mixture
from training.simulator.sensor import Swath, measure
from training.simulator.water import water_backscatter

DETAIL_SIDE = 64  # cells along the side of the part that is drawn in detail


@dataclass(frozen=True)
class Drawing:
    """A scene on one grid, before the radar measures it."""

    grid: Grid
    sigma0: Array
    """Linear sigma0 with the shape (2, rows, columns). It is NaN on land and outside the scene."""
    ice_fraction: Array
    into_pack: Array
    """The approximate distance from the ice edge in km. It is negative on the open sea."""


@dataclass(frozen=True)
class Scene:
    """A simulated scene without noise or speckle, as an overview and as a detail."""

    swath: Swath
    cell: float
    """The side of the detail's cells, in km."""
    factor: int
    """The side of the overview's cells, in cells of the detail."""
    corner: tuple[int, int]
    """The row and column at which the detail starts, in its own cells."""
    looks: float
    """The equivalent number of looks of a cell of the detail."""
    overview: Drawing
    detail: Drawing


@dataclass(frozen=True)
class Example:
    """The network's input on one grid, with the true ice fraction and the true noise floor in linear sigma0."""

    view: View
    ice_fraction: Array
    floor: Array


def draw_scene(*seed: int, mixture: Mixture = SECOND_STAGE) -> Scene:
    """Draw the size, the viewing geometry and the content of the scene that the integers of `seed` determine."""
    draws = Draws(*seed, 0)
    extent = draws.uniform(230, 480) if draws.chance(0.58) else draws.log_uniform(13, 230)
    cell = draws.uniform(0.22, 0.45) if draws.chance(0.5) else draws.log_uniform(0.3, 2.8)
    cell = min(cell, extent / draws.uniform(28, 64))
    aspect_ratio = min(draws.uniform(0.3, 1.6), 1)
    shape = [round(extent / cell), round(extent / cell * aspect_ratio)]
    draws.shuffle(shape)
    factor = overview_factor(tuple(shape), 1000 * cell)
    swath = Swath.draw(draws, extent)
    footprint = cell
    looks = min(1500 * cell**2, 1500) * draws.log_uniform(0.25, 2.5)
    if draws.chance(0.25):  # single pixels were picked without averaging
        looks = draws.log_uniform(5, 60)
        footprint = min(0.03 * looks**0.5, cell)

    def drawing(side: int, step: int, corner: tuple[int, int], footprint: float) -> Drawing:
        rows, columns = (np.indices((side, side), np.float32) + 0.5) * step
        rows += corner[0]
        columns += corner[1]
        x = (columns - shape[1] / 2) * cell
        y = (rows - shape[0] / 2) * cell
        grid = Grid(x, y, footprint, Draws(*seed, 1), mixture)
        return _draw(grid, swath, extent, (rows < shape[0]) & (columns < shape[1]))

    overview = drawing(OVERVIEW_SIDE, factor, (0, 0), factor * cell)
    corner = _choose_corner(draws, overview, factor, shape)
    detail = drawing(DETAIL_SIDE, 1, corner, footprint)
    return Scene(swath, cell, factor, corner, looks, overview, detail)


def _draw(grid: Grid, swath: Swath, extent: float, in_image: Array) -> Drawing:
    """Draw a scene's backscatter on one grid. `in_image` is the mask of the cells that lie within the image."""
    incidence = swath.incidence(grid)
    cover = draw_cover(grid, extent, open_sea=swath.polarisation == "VV" and grid.draws.chance(0.35))
    ice = ice_backscatter(grid, cover, incidence, extent)
    water = water_backscatter(grid, cover, incidence, swath.polarisation)
    sigma0 = mix(water, ice, cover.ice).astype(np.float32)
    if grid.draws.chance(0.4):  # a land mask misses a rim of the bright coast
        rim = np.clip(0.5 - (cover.offshore - grid.draws.uniform(0, 0.4)) / grid.footprint, 0, 1)
        sigma0 = mix(sigma0, np.array([0.1, 0.012], np.float32)[:, None, None], 0.5 * rim**2)
    has_data = in_image & (cover.offshore > 0) & (np.abs(swath.across(grid) - 0.5) < 0.5)
    if grid.draws.chance(0.15):  # a crop, or the slanted end of a projected scene
        has_data &= grid.along(grid.draws.uniform(0, 2 * np.pi)) < extent * grid.draws.uniform(0.05, 0.4)
    sigma0 = np.where(has_data, sigma0, np.float32("nan"))
    return Drawing(grid, sigma0, cover.ice.astype(np.float32), cover.into_pack)


def _choose_corner(draws: Draws, overview: Drawing, factor: int, shape: list[int]) -> tuple[int, int]:
    """Choose the detail's first row and column: on the sea, and more often at the ice edge or at high contrast.

    The choice must not favour water inside the pack. The network would learn that every dark floe is water.
    """
    level = to_db(overview.sigma0[0] + np.float32(1e-3))
    contrast = np.minimum(np.abs(level - blurred(level, 2)), 1)
    at_edge = np.abs(overview.into_pack) < 0.4 * DETAIL_SIDE / factor * overview.grid.footprint
    weights = np.nan_to_num(1 + 3 * contrast + 5 * at_edge).astype(float).ravel() + 1e-9
    chosen = draws.choice(weights.size, p=weights / weights.sum())
    centre = np.array(divmod(chosen, OVERVIEW_SIDE)) * factor
    row, column = np.clip(centre - DETAIL_SIDE // 2, 0, np.maximum(np.array(shape) - DETAIL_SIDE, 0))
    return int(row), int(column)


def observe(scene: Scene, *seed: int) -> tuple[Example, Example]:
    """The overview and the detail as a user's product might hold them. Each seed gives another product."""
    draws = Draws(*seed, 2)
    drawings = (scene.overview, scene.detail)
    # The texture of single pixels acts on the overview as further speckle.
    is_subsampled = scene.detail.grid.footprint < scene.cell
    overview_looks = scene.factor**2 * scene.looks * (draws.uniform(0.4, 0.9) if is_subsampled else 1)
    measurements = [
        measure(drawing.sigma0, replace(drawing.grid, draws=Draws(*seed, 3)), scene.swath, looks, draws)
        for drawing, looks in zip(drawings, (overview_looks, scene.looks), strict=True)
    ]
    if draws.chance(0.3):  # resampling, as for a map projection, correlates the speckle of adjacent cells
        power = measurements[1].power
        smoothed = np.array([blurred(channel, 1) for channel in power])
        resampled = mix(power, smoothed, draws.uniform(0.1, 0.7)).astype(np.float32)
        measurements[1] = replace(measurements[1], power=resampled)
    lowest, highest = _clipping(draws, measurements[0].power)
    channels = draws.choice(["both", "cross", "co"], p=[0.73, 0.19, 0.08])
    has_incidence = draws.chance(0.85 if scene.factor > 2 else 0.65)
    incidence_error = draws.normal(0, 1) if draws.chance(0.3) else 0
    examples = []
    for drawing, measured, step in zip(drawings, measurements, (scene.factor, 1), strict=True):
        co, cross = np.clip(measured.power, lowest, highest)
        view = View(
            None if channels == "cross" else co,
            None if channels == "co" else cross,
            scene.swath.incidence(drawing.grid) + incidence_error if has_incidence else None,
            1000 * scene.cell * step,
            scene.swath.polarisation,
            measured.noise_free,
        )
        examples.append(Example(view, drawing.ice_fraction, measured.floor))
    return examples[0], examples[1]


def _clipping(draws: Draws, power: Array) -> tuple[Array, Array]:
    """Draw the lowest and highest linear sigma0 that a product can hold, each with the shape (2, 1, 1).

    Rasters in dB cannot hold negative power, and those of 8 bits are stretched between two limits.
    """
    lowest = np.full(2, -1.0)
    highest = np.full(2, 10.0)
    sea = power[:, np.isfinite(power[0])]
    if draws.chance(0.45):
        lowest[:] = from_db(np.array(draws.uniform(-45, -34)))
    if draws.chance(0.25) and sea.size:
        lowest = np.maximum(lowest, np.quantile(sea, draws.uniform(0, 0.05), axis=1))
        highest = np.maximum(np.quantile(sea, draws.uniform(0.95, 1), axis=1), 2 * lowest)
    elif draws.chance(0.15):
        lowest = np.maximum(lowest, from_db(np.array([draws.uniform(-30, -23), -50])))
        highest = from_db(np.array([draws.uniform(-9, -4), draws.uniform(-20, -14)]))
    return lowest.astype(np.float32)[:, None, None], highest.astype(np.float32)[:, None, None]
