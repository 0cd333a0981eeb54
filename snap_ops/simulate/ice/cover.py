"""The ice cover of a scene: each pixel's class and its noise-free backscatter."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.ice.lattice import STEP, cut, nodes, refine
from snap_ops.simulate.ice.scene import THICK, THIN, WATER, IceScene

# For water, thin ice and thick ice.
_TEXTURE_DB = (0.4, 0.3, 1.0)
_CROSS_DB_PER_DEGREE = (-0.04, -0.02, -0.06)
_CO_DB_PER_DEGREE = (-0.5, -0.25, -0.2)


class IceCover:
    """Any rows of the ice, each computed from the settings alone."""

    def __init__(self, scene: IceScene, height: int, incidence: Array, rng: np.random.Generator) -> None:
        from snap_ops.simulate.ice.floes import LATTICE

        self._scene, self._width, self._height = scene, len(incidence), height
        self._off_centre = (incidence - incidence[self._width // 2]).astype(np.float32)
        self._size = float(scene.floe_size or np.clip(np.sqrt(self._width * height) / 11, 60, 600))
        self._table = rng.uniform(-1, 1, (LATTICE, LATTICE))
        # The ice edge runs mostly along the track, so that some subswaths hold little water.
        self._edge = rng.uniform(-0.9, 0.9) + np.pi * rng.integers(2)
        self._strike = rng.uniform(0, np.pi)
        self._thick_above, self._water_above = self._thresholds()

    def classes(self, rows: Array) -> Array:
        lines, fields = self._coarse(rows)
        thick, water = self._masks(lines, fields, rows)
        return np.where(thick, np.uint8(THICK), np.where(water, np.uint8(WATER), np.uint8(THIN)))

    def sigma0(self, rows: Array, polarisation: str) -> Image:
        lines, fields = self._coarse(rows)
        thick, water = self._masks(lines, fields, rows)
        textures = {WATER: fields[3], THIN: 0.5 * fields[2] + 0.8 * fields[3], THICK: fields[2]}
        levels = {kind: self._level(kind, texture, polarisation) for kind, texture in textures.items()}
        sigma0 = refine(lines, levels[THIN], rows, self._width)
        np.copyto(sigma0, refine(lines, levels[WATER], rows, self._width), where=water)
        np.copyto(sigma0, refine(lines, levels[THICK], rows, self._width), where=thick)
        return sigma0

    def _level(self, kind: int, texture: Image, polarisation: str) -> Image:
        scene, cross = self._scene, polarisation[0] != polarisation[1]
        level = (scene.levels_db if cross else scene.co_levels_db)[kind]
        slope = (_CROSS_DB_PER_DEGREE if cross else _CO_DB_PER_DEGREE)[kind] * scene.incidence_trend
        off_centre = self._off_centre.take(STEP * np.arange(texture.shape[1]), mode="clip")
        decibels = level + slope * off_centre + scene.texture * _TEXTURE_DB[kind] * texture
        return np.asarray(np.exp(decibels * np.float32(np.log(10) / 10)), np.float32)

    def _masks(self, lines: Array, fields: Image, rows: Array) -> tuple[Array, Array]:
        """Thick ice, and water wherever there is no thick ice."""
        return (
            refine(lines, fields[0], rows, self._width) > self._thick_above,
            refine(lines, fields[1], rows, self._width) > self._water_above,
        )

    def _thresholds(self) -> tuple[float, float]:
        """Where to cut the fields to get the shares, from a sample of the scene inside its margin."""
        inset = self._scene.margin * self._width * 0.75
        columns = np.linspace(inset, self._width - 1 - inset, min(self._width, 300))
        fields = self._fields(columns, np.linspace(0, self._height - 1, min(self._height, 300)))
        water, thin, thick = self._scene.shares
        thick_above = cut(fields[0], thick, water + thin)
        return thick_above, cut(fields[1][fields[0] <= thick_above], water, thin)

    def _fields(self, columns: Array, lines: Array) -> Image:
        from snap_ops.simulate.ice.floes import ice_fields

        xs, ys = (columns - self._width / 2) / self._size, (lines - self._height / 2) / self._size
        extent = max(self._width, self._height) / self._size
        return ice_fields(self._table, xs, ys, extent, self._edge, self._strike)

    def _coarse(self, rows: Array) -> tuple[Array, Image]:
        columns, lines = nodes(rows, self._width)
        return lines, self._fields(columns, lines)
