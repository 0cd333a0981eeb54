"""The cover of a `SeaScene`: each pixel's surface, wind and noise-free backscatter."""

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.ice.backscatter import Ocean, draw_signatures
from snap_ops.simulate.ice.lattice import cut, nodes, refine
from snap_ops.simulate.ice.scene import NO_DATA, THICK, THIN, WATER, SeaScene, Surface

_CLASSES = np.array([WATER, WATER, WATER, THIN, THIN, THICK, THICK, NO_DATA], np.uint8)
_FLOE_METRES, _LEAST_FLOE_PIXELS = 8000, 60
_FRONT_METRES = 1500  # half of a front's width
_FAST_ICE = 0.8  # its width, in floes
_ROUGH_LEADS = 0.25  # their share of the pack
_SHELTER = 0.7  # of the wind reaches a rough lead


class SeaCover:
    """Any rows of the scene, each computed from the settings alone."""

    def __init__(
        self, scene: SeaScene, height: int, incidence: Array, spacing: float, rng: np.random.Generator
    ) -> None:
        from snap_ops.simulate.ice import sea_fields as f
        from snap_ops.simulate.ice.floes import LATTICE

        self._scene, self._incidence, self.width, self.height = scene, incidence, len(incidence), height
        self._to_first_pass: Callable[[Array, Array], Sequence[Array]] = np.meshgrid
        self._size = float(scene.floe_size or max(_FLOE_METRES / spacing, _LEAST_FLOE_PIXELS))
        self._floe_metres = self._size * spacing
        self._table = rng.uniform(-1, 1, (LATTICE, LATTICE))
        self._angles = rng.uniform(0, 2 * np.pi, 4)
        self._angles[2] = self._angles[0] + rng.uniform(-1, 1)  # the land lies behind the pack
        self.signatures, self._ocean = draw_signatures(rng), Ocean.draw(rng)

        sample = self._fields(*(np.linspace(0, n - 1, min(n, 300)) for n in (self.width, height)))
        ocean, young, level, deformed = scene.shares
        self._shore = cut(sample[f.SHORE], scene.land, 1 - scene.land)
        sea = sample[:, sample[f.SHORE] <= self._shore]
        self._edge = cut(sea[f.PACK], young + level + deformed, ocean)
        pack = sea[:, sea[f.PACK] > self._edge]
        self._floe = cut(pack[f.FLOE], level + deformed, young)
        self._age = cut(pack[f.AGE, pack[f.FLOE] > self._floe], deformed, level)
        self._fetch = cut(pack[f.FETCH], _ROUGH_LEADS, 1 - _ROUGH_LEADS)
        over_ocean = sea[f.FRONT, sea[f.PACK] <= self._edge]
        self._front = float(np.median(over_ocean)) if over_ocean.size else 0.0

    def seen_on(
        self, later: SeaScene, to_first_pass: Callable[[Array, Array], Sequence[Array]]
    ) -> "SeaCover":
        """The same sea on another pass of the same size. The function gives this pass's pixels under that one's."""
        cover = copy(self)
        cover._scene = later
        cover._to_first_pass = to_first_pass
        return cover

    def classes(self, rows: Array) -> Array:
        return np.asarray(_CLASSES[self.surfaces(rows)])

    def surfaces(self, rows: Array) -> Array:
        columns, lines = nodes(rows, self.width)
        return self._surfaces(lines, self._fields(columns, lines), rows)

    def wind(self, rows: Array) -> Image:
        columns, lines = nodes(rows, self.width)
        return refine(lines, self._wind(self._fields(columns, lines)), rows, self.width)

    def inland(self, columns: Array, lines: Array) -> Array:
        """A field on a grid of pixels that is positive on land and 0 on the shore."""
        from snap_ops.simulate.ice.sea_fields import SHORE

        return np.asarray(self._fields(columns, lines, shore_only=True)[SHORE] - self._shore)

    def sigma0(self, rows: Array, polarisation: str) -> Image:
        columns, lines = nodes(rows, self.width)
        fields, incidence = self._fields(columns, lines), self._incidence.take(columns, mode="clip")
        surfaces = self._surfaces(lines, fields, rows)
        sigma0 = np.empty(surfaces.shape, np.float32)
        for surface in Surface:
            if (here := surfaces == surface).any():
                decibels = self._decibels(surface, fields, incidence, polarisation)
                power = np.exp(decibels * (np.log(10) / 10), dtype=np.float32)
                np.copyto(sigma0, refine(lines, power, rows, self.width), where=here)
        return sigma0

    def _decibels(self, surface: Surface, fields: Image, incidence: Array, polarisation: str) -> Array:
        from snap_ops.simulate.ice.sea_fields import CROSS_TEXTURE, TEXTURE

        if surface in (Surface.OCEAN, Surface.ROUGH_LEAD):
            wind = self._wind(fields) * (1 if surface == Surface.OCEAN else _SHELTER)
            return self._ocean.at(wind, incidence, polarisation)
        signature, cross = self.signatures[surface], polarisation[0] != polarisation[1]
        texture = self._scene.texture * signature.texture * fields[CROSS_TEXTURE if cross else TEXTURE]
        return np.asarray(signature.at(incidence, cross) + texture)

    def _wind(self, fields: Image) -> Image:
        from snap_ops.simulate.ice.sea_fields import FRONT, GUSTS

        side = np.tanh((fields[FRONT] - self._front) * (self._floe_metres / _FRONT_METRES))
        wind = self._scene.wind * np.exp(fields[GUSTS]) * self._scene.front ** (side / 2)
        return np.asarray(wind, np.float32)

    def _surfaces(self, lines: Array, fields: Image, rows: Array) -> Array:
        from snap_ops.simulate.ice import sea_fields as f

        def above(field: Image, threshold: float) -> Array:
            return refine(lines, field, rows, self.width) > threshold

        scene = self._scene
        _, young, level, _ = scene.shares
        belt = scene.marginal_width / self._floe_metres * np.exp(fields[f.FETCH]) if young else 0
        floes, lead = above(fields[f.FLOE], self._floe), above(fields[f.LEAD], 0 if scene.leads else np.inf)
        covers = {  # each lies over those before it
            Surface.LEVEL_ICE: floes,
            Surface.DEFORMED_ICE: floes & above(fields[f.AGE], self._age),
            Surface.CALM_LEAD: lead,
            Surface.ROUGH_LEAD: lead & above(fields[f.FETCH], self._fetch),
            Surface.MARGINAL_ICE: ~above(fields[f.PACK] - belt, self._edge),
            Surface.OCEAN: ~above(fields[f.PACK], self._edge),
        }
        surfaces = np.full(floes.shape, Surface.YOUNG_ICE, np.uint8)
        for surface, here in covers.items():
            surfaces[here] = surface
        if scene.land:
            surfaces[above(fields[f.SHORE], self._shore - (_FAST_ICE if level else 0))] = Surface.LEVEL_ICE
            surfaces[above(fields[f.SHORE], self._shore)] = Surface.LAND
        return surfaces

    def _fields(self, columns: Array, lines: Array, *, shore_only: bool = False) -> Image:
        from snap_ops.simulate.ice.sea_fields import sea_fields

        columns, lines = self._to_first_pass(columns, lines)
        xs, ys = (columns - self.width / 2) / self._size, (lines - self.height / 2) / self._size
        extent = max(self.width, self.height) / self._size
        return sea_fields(self._table, xs, ys, extent, self._angles, shore_only=shore_only)
