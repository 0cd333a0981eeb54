"""Feature extraction: what is measured of each dark formation, for the analyst and for the rules."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.algorithms.core.sliding import blurred, filled
from snap_ops.algorithms.slicks.geometry import centre_line
from snap_ops.algorithms.slicks.grids import any_in_blocks, gradient_magnitude
from snap_ops.algorithms.slicks.scene import Scene
from snap_ops.algorithms.slicks.segmentation import Formation, outline_cells

_CLUTTER_CELLS = 20  # the radius, in coarse cells, over which the sea's usual gradient is averaged
_MIN_GRADIENT_DB = 0.01  # per cell; it keeps logarithms and ratios finite
_CORE_SHARE = 0.7  # a formation's core is deeper than this share of its 90th percentile of depth
_SURROUNDINGS_METRES = 4000.0  # the radius within which the sea's patchiness is measured
_SAMPLING_VARIANCE = 0.45  # in cells², of the blur that a cell's size and a central difference add


class Edge(NamedTuple):
    """A formation's outline where it borders the open sea."""

    gradient: float
    """The mean gradient along the outline, in dB per cell."""
    sea_gradient: float
    """The usual gradient away from any outline, within some kilometres."""


@dataclass(frozen=True)
class Features:
    """The measurements of one dark formation."""

    area_m2: float
    length_m: float
    """The length of its centre line, which follows its bends."""
    damping_db: float
    """How far the median of its core lies under the clean sea."""
    edge_db_per_km: float
    sharpness: float
    """The edge's gradient as a share of what a perfect step of this depth would show at the working resolution."""
    patchiness_db: float
    """The local standard deviation of the backscatter, along the most uniform quarter of its outline."""
    wind: float
    """The wind speed around it in m/s, or NaN if that is unknown."""
    land_metres: float
    """The distance to the nearest land, which is infinite if the scene has none."""
    middle: tuple[float, float]
    """The x and y, in cells, of the middle of its centre line."""

    @property
    def width_m(self) -> float:
        """The mean width."""
        return self.area_m2 / self.length_m


class Measurer:
    """Measures the formations of a scene. `dark` is the mask of all their cells."""

    def __init__(self, scene: Scene, dark: Array, log_gradients: Image) -> None:
        """`log_gradients` has the mean logarithm of the gradient on coarse cells."""
        self._scene = scene
        has_dark = any_in_blocks(dark, scene.side)
        near_outline = dilate(has_dark & any_in_blocks(~dark, scene.side), 1)
        local = blurred(np.where(near_outline, np.nan, log_gradients), _CLUTTER_CELLS)
        self._sea_gradient = np.exp(filled(local, _quantile(log_gradients, 0.5)))
        self._is_artefact = scene.is_shore | dilate(scene.is_seam, 2)

    def depths(self, formation: Formation) -> Array:
        """How far each of its cells lies under the clean sea's level, in dB and including the noise."""
        slices = formation.window.slices
        return self._scene.level_db[slices][formation.mask] - self._scene.sea.filtered[slices][formation.mask]

    def edge(self, formation: Formation) -> Edge | None:
        """Measure the outline. The result is None if the formation is bounded only by the shore, a seam or no-data."""
        scene = self._scene
        window = formation.window.grow(2).intersect(scene.window)
        filtered = scene.sea.filtered[window.slices]
        gradients = gradient_magnitude(filtered)
        found = []
        for cells in outline_cells(formation.mask_in(window), np.isfinite(filtered)):
            rows, columns = np.nonzero(cells & np.isfinite(gradients))
            coarse = (rows + window.y) // scene.side, (columns + window.x) // scene.side
            counts = ~self._is_artefact[coarse]
            if counts.any():
                values = gradients[rows, columns], self._sea_gradient[coarse]
                found.append(Edge(*(float(each[counts].mean()) for each in values)))
        # In a streak that is one cell wide, the inner cells have no gradient.
        return max(found, default=None)

    def damping_db(self, formation: Formation) -> float:
        """The damping, measured on the unfiltered cells because smoothing makes a thin streak shallower."""
        sea = self._scene.sea
        slices = formation.window.slices
        depths = self.depths(formation)
        is_core = depths >= min(_CORE_SHARE * np.quantile(depths, 0.9), depths.max())
        levels = self._scene.level_db[slices][formation.mask][is_core]
        core_depths = levels - sea.unfiltered[slices][formation.mask][is_core]
        level = np.median(levels)
        depth = np.mean(np.quantile(core_depths, (0.25, 0.5, 0.75)))
        clean, damped = sea.signal_db(np.array([level, level - depth]))
        return float(clean - damped)

    def features(self, formation: Formation) -> Features:
        scene = self._scene
        line = centre_line(formation)
        steps = np.hypot(*np.diff(line, axis=0).T)
        travelled = np.concatenate([[0], np.cumsum(steps)])
        x, y = (float(np.interp(travelled[-1] / 2, travelled, values)) for values in line.T)
        sides = scene.cell_sides(x, y)
        cell_area = float(np.linalg.norm(np.cross(*sides)))
        # The line joins the centres of the end cells.
        length = float(np.linalg.norm(np.diff(line, axis=0) @ sides, axis=1).sum()) + math.sqrt(cell_area)

        edge = self.edge(formation)
        gradient = edge.gradient if edge else 0.0
        depth = max(float(np.quantile(self.depths(formation), 0.75)), _MIN_GRADIENT_DB)
        perfect_gradient = depth / math.sqrt(2 * math.pi * (scene.sea.sigma**2 + _SAMPLING_VARIANCE))

        window, own = self._on_coarse_cells(formation)
        around = dilate(own, 3) & ~dilate(own, 1)
        others = np.where(dilate(own, 1), np.nan, scene.coarse.anomaly_db[window.slices])
        return Features(
            area_m2=formation.area * cell_area,
            length_m=length,
            damping_db=self.damping_db(formation),
            edge_db_per_km=1000 * gradient / math.sqrt(cell_area),
            sharpness=min(gradient / perfect_gradient, 1),
            patchiness_db=_quantile(_local_deviation(others, self._surroundings)[around], 0.25),
            wind=_quantile(scene.wind[window.slices][around], 0.5),
            land_metres=max(float(scene.land_metres[window.slices][own].min()) - scene.coarse_metres, 0),
            middle=(x, y),
        )

    @property
    def _surroundings(self) -> int:
        """The width of a formation's surroundings, in coarse cells."""
        return max(round(_SURROUNDINGS_METRES / self._scene.coarse_metres), 4)

    def _on_coarse_cells(self, formation: Formation) -> tuple[Window, Array]:
        """A window of the coarse grid that holds the formation with its surroundings, and its mask in that."""
        side = self._scene.side
        aligned = formation.window.on_grid(side)
        own = Formation(
            Window(*(n // side for n in aligned)), any_in_blocks(formation.mask_in(aligned), side)
        )
        window = own.window.grow(self._surroundings + 3).intersect(Window.of(self._scene.is_sea.shape))
        return window, own.mask_in(window)


def log_gradients(filtered: Image, side: int) -> Image:
    """The mean logarithm of the gradient on blocks of `side` cells. It is little raised by ships."""
    return block_means(np.log(gradient_magnitude(filtered) + np.float32(_MIN_GRADIENT_DB)), side)


def _local_deviation(values: Image, radius: int) -> Image:
    """The standard deviation of the finite values around each cell."""
    variance = blurred(values**2, radius) - blurred(values, radius) ** 2
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def _quantile(values: Array, share: float) -> float:
    """A quantile of the finite values, or NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, share)) if finite.size else math.nan
