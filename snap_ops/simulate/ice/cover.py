"""The ice cover of an `IceScene`: each pixel's class and its noise-free backscatter.

The classes come from thresholding the random fields of `floes` at the quantiles that give the wanted shares.
"""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.ice.lattice import STEP, lattice_nodes, share_threshold, upsample
from snap_ops.simulate.ice.scene import THICK, THIN, WATER, IceScene

# Each has a value for water, thin ice and thick ice.
_TEXTURE_DB = (0.4, 0.3, 1.0)
_CROSS_DB_PER_DEGREE = (-0.04, -0.02, -0.06)
_CO_DB_PER_DEGREE = (-0.5, -0.25, -0.2)

_QUANTILE_SAMPLES = 300  # along each axis, for finding the thresholds


class IceCover:
    """Computes any rows of the ice cover on demand. `incidence` holds each column's incidence angle in degrees."""

    def __init__(self, scene: IceScene, height: int, incidence: Array, rng: np.random.Generator) -> None:
        from snap_ops.simulate.ice.floes import LATTICE

        self._scene = scene
        self._width = len(incidence)
        self._height = height
        self._incidence_offset = (incidence - incidence[self._width // 2]).astype(np.float32)
        self._floe_pixels = float(scene.floe_size or np.clip(np.sqrt(self._width * height) / 11, 60, 600))
        self._table = rng.uniform(-1, 1, (LATTICE, LATTICE))
        # The ice edge runs mostly along the track, so that some subswaths hold little water.
        self._pack_angle = rng.uniform(-0.9, 0.9) + np.pi * rng.integers(2)
        self._lead_angle = rng.uniform(0, np.pi)
        self._thick_threshold, self._water_threshold = self._thresholds()

    def classes(self, rows: Array) -> Array:
        """WATER, THIN or THICK, as uint8 of shape (rows, width)."""
        lines, fields = self._fields_around(rows)
        thick, water = self._masks(lines, fields, rows)
        return np.where(thick, np.uint8(THICK), np.where(water, np.uint8(WATER), np.uint8(THIN)))

    def sigma0(self, rows: Array, polarisation: str) -> Image:
        """Linear sigma0 without noise or speckle, of shape (rows, width)."""
        lines, fields = self._fields_around(rows)
        thick, water = self._masks(lines, fields, rows)
        _, _, ice_texture, water_texture = fields
        textures = {WATER: water_texture, THIN: 0.5 * ice_texture + 0.8 * water_texture, THICK: ice_texture}
        levels = {kind: self._level(kind, texture, polarisation) for kind, texture in textures.items()}
        sigma0 = upsample(lines, levels[THIN], rows, self._width)
        np.copyto(sigma0, upsample(lines, levels[WATER], rows, self._width), where=water)
        np.copyto(sigma0, upsample(lines, levels[THICK], rows, self._width), where=thick)
        return sigma0

    def _level(self, kind: int, texture: Image, polarisation: str) -> Image:
        """The linear sigma0 that the class `kind` would have at each node of the lattice."""
        scene = self._scene
        cross = polarisation[0] != polarisation[1]
        level = (scene.levels_db if cross else scene.co_levels_db)[kind]
        slope = (_CROSS_DB_PER_DEGREE if cross else _CO_DB_PER_DEGREE)[kind] * scene.incidence_trend
        incidence_offset = self._incidence_offset.take(STEP * np.arange(texture.shape[1]), mode="clip")
        decibels = level + slope * incidence_offset + scene.texture * _TEXTURE_DB[kind] * texture
        return np.asarray(np.exp(decibels * np.float32(np.log(10) / 10)), np.float32)

    def _masks(self, lines: Array, fields: Image, rows: Array) -> tuple[Array, Array]:
        """The masks of thick ice and of water. Where they overlap, the pixel is thick ice."""
        thick = upsample(lines, fields[0], rows, self._width) > self._thick_threshold
        water = upsample(lines, fields[1], rows, self._width) > self._water_threshold
        return thick, water

    def _thresholds(self) -> tuple[float, float]:
        """The thresholds for thick ice and for water, from a sample of the scene inside its no-data margin."""
        inset = self._scene.margin * self._width * 0.75
        columns = np.linspace(inset, self._width - 1 - inset, min(self._width, _QUANTILE_SAMPLES))
        lines = np.linspace(0, self._height - 1, min(self._height, _QUANTILE_SAMPLES))
        thick_field, water_field, _, _ = self._fields(columns, lines)
        water, thin, thick = self._scene.shares
        thick_threshold = share_threshold(thick_field, thick, water + thin)
        water_threshold = share_threshold(water_field[thick_field <= thick_threshold], water, thin)
        return thick_threshold, water_threshold

    def _fields(self, columns: Array, lines: Array) -> Image:
        from snap_ops.simulate.ice.floes import ice_fields

        xs = (columns - self._width / 2) / self._floe_pixels
        ys = (lines - self._height / 2) / self._floe_pixels
        extent = max(self._width, self._height) / self._floe_pixels
        return ice_fields(self._table, xs, ys, extent, self._pack_angle, self._lead_angle)

    def _fields_around(self, rows: Array) -> tuple[Array, Image]:
        """The lines of the lattice around some rows, and the fields at their nodes."""
        columns, lines = lattice_nodes(rows, self._width)
        return lines, self._fields(columns, lines)
