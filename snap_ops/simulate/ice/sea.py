"""The cover of a `SeaScene`: each pixel's surface type, wind speed and noise-free backscatter.

The surfaces come from thresholding the fields of `sea_fields` at the quantiles that give the wanted shares.
"""

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.ice.backscatter import Ocean, draw_signatures
from snap_ops.simulate.ice.lattice import lattice_nodes, share_threshold, upsample
from snap_ops.simulate.ice.scene import NO_DATA, THICK, THIN, WATER, SeaScene, Surface

_CLASSES = np.array([WATER, WATER, WATER, THIN, THIN, THICK, THICK, NO_DATA], np.uint8)
"""The true class of each `Surface`."""
_FLOE_METRES = 8000  # the default spacing of the large floes
_MIN_FLOE_PIXELS = 60  # so that floes are still resolved in a scene with coarse pixels
_FRONT_METRES = 1500  # half of the width of a wind front
_FAST_ICE_WIDTH = 0.8  # in floe spacings
_ROUGH_LEAD_SHARE = 0.25  # the share of the pack in which the wind roughens the leads
_LEAD_WIND_FACTOR = 0.7  # the share of the wind speed that reaches a rough lead
_QUANTILE_SAMPLES = 300  # along each axis, for finding the thresholds


class SeaCover:
    """Computes any rows of a sea on demand. Methods that take `rows` return arrays of shape (rows, width).

    `incidence` holds each column's incidence angle in degrees, and `spacing` is the pixel size in metres.
    """

    def __init__(
        self, scene: SeaScene, height: int, incidence: Array, spacing: float, rng: np.random.Generator
    ) -> None:
        from snap_ops.simulate.ice.floes import LATTICE

        self._scene = scene
        self._incidence = incidence
        self.width = len(incidence)
        self.height = height
        self._to_first_pass: Callable[[Array, Array], Sequence[Array]] = np.meshgrid
        self._floe_pixels = float(scene.floe_size or max(_FLOE_METRES / spacing, _MIN_FLOE_PIXELS))
        self._floe_metres = self._floe_pixels * spacing
        self._table = rng.uniform(-1, 1, (LATTICE, LATTICE))
        self._angles = rng.uniform(0, 2 * np.pi, 4)
        self._angles[2] = self._angles[0] + rng.uniform(-1, 1)  # the land lies behind the pack
        self.signatures = draw_signatures(rng)
        self._ocean = Ocean.draw(rng)
        self._find_thresholds()

    def _find_thresholds(self) -> None:
        """Find each field's threshold on a sample of the scene, within the area that the earlier ones leave."""
        from snap_ops.simulate.ice.sea_fields import AGE, FETCH, FLOE, FRONT, PACK, SHORE

        scene = self._scene
        columns = np.linspace(0, self.width - 1, min(self.width, _QUANTILE_SAMPLES))
        lines = np.linspace(0, self.height - 1, min(self.height, _QUANTILE_SAMPLES))
        sample = self._fields(columns, lines)
        ocean, young, level, deformed = scene.shares
        self._land_threshold = share_threshold(sample[SHORE], scene.land, 1 - scene.land)
        sea = sample[:, sample[SHORE] <= self._land_threshold]
        self._pack_threshold = share_threshold(sea[PACK], young + level + deformed, ocean)
        pack = sea[:, sea[PACK] > self._pack_threshold]
        self._floe_threshold = share_threshold(pack[FLOE], level + deformed, young)
        self._deformed_threshold = share_threshold(
            pack[AGE, pack[FLOE] > self._floe_threshold], deformed, level
        )
        self._rough_threshold = share_threshold(pack[FETCH], _ROUGH_LEAD_SHARE, 1 - _ROUGH_LEAD_SHARE)
        # The wind front divides the open ocean in half.
        over_ocean = sea[FRONT, sea[PACK] <= self._pack_threshold]
        self._front_position = float(np.median(over_ocean)) if over_ocean.size else 0.0

    def seen_on(
        self, later: SeaScene, to_first_pass: Callable[[Array, Array], Sequence[Array]]
    ) -> "SeaCover":
        """The same sea as another pass, `later`, sees it in an image of the same size.

        `to_first_pass` takes columns and lines of the later image. It returns the columns and the lines of the
        same ground in the first image, each of shape (lines, columns).
        """
        cover = copy(self)
        cover._scene = later
        cover._to_first_pass = to_first_pass
        return cover

    def classes(self, rows: Array) -> Array:
        """WATER, THIN or THICK as uint8, and NO_DATA on land."""
        return np.asarray(_CLASSES[self.surfaces(rows)])

    def surfaces(self, rows: Array) -> Array:
        """The `Surface` of each pixel, as uint8."""
        columns, lines = lattice_nodes(rows, self.width)
        return self._surfaces(lines, self._fields(columns, lines), rows)

    def wind(self, rows: Array) -> Image:
        """The wind speed in m/s."""
        columns, lines = lattice_nodes(rows, self.width)
        return upsample(lines, self._wind(self._fields(columns, lines)), rows, self.width)

    def inland(self, columns: Array, lines: Array) -> Array:
        """A field of shape (lines, columns) that is positive on land, 0 on the shore and negative at sea."""
        from snap_ops.simulate.ice.sea_fields import SHORE

        return np.asarray(self._fields(columns, lines, shore_only=True)[SHORE] - self._land_threshold)

    def sigma0(self, rows: Array, polarisation: str) -> Image:
        """Linear sigma0 without noise or speckle."""
        columns, lines = lattice_nodes(rows, self.width)
        fields = self._fields(columns, lines)
        incidence = self._incidence.take(columns, mode="clip")
        surfaces = self._surfaces(lines, fields, rows)
        sigma0 = np.empty(surfaces.shape, np.float32)
        for surface in Surface:
            mask = surfaces == surface
            if mask.any():
                decibels = self._decibels(surface, fields, incidence, polarisation)
                power = np.exp(decibels * (np.log(10) / 10), dtype=np.float32)
                np.copyto(sigma0, upsample(lines, power, rows, self.width), where=mask)
        return sigma0

    def _decibels(self, surface: Surface, fields: Image, incidence: Array, polarisation: str) -> Array:
        """The sigma0 in dB that a surface would have at each node of the lattice."""
        from snap_ops.simulate.ice.sea_fields import CROSS_TEXTURE, TEXTURE

        if surface in (Surface.OCEAN, Surface.ROUGH_LEAD):
            wind = self._wind(fields) * (1 if surface == Surface.OCEAN else _LEAD_WIND_FACTOR)
            return self._ocean.at(wind, incidence, polarisation)
        signature = self.signatures[surface]
        cross = polarisation[0] != polarisation[1]
        texture = self._scene.texture * signature.texture * fields[CROSS_TEXTURE if cross else TEXTURE]
        return np.asarray(signature.at(incidence, cross) + texture)

    def _wind(self, fields: Image) -> Image:
        from snap_ops.simulate.ice.sea_fields import FRONT, GUSTS

        # `side` runs from -1 on the calmer side of the front to 1 on the windier side.
        side = np.tanh((fields[FRONT] - self._front_position) * (self._floe_metres / _FRONT_METRES))
        wind = self._scene.wind * np.exp(fields[GUSTS]) * self._scene.front ** (side / 2)
        return np.asarray(wind, np.float32)

    def _surfaces(self, lines: Array, fields: Image, rows: Array) -> Array:
        from snap_ops.simulate.ice.sea_fields import AGE, FETCH, FLOE, LEAD, PACK, SHORE

        def above(field: Image, threshold: float) -> Array:
            return upsample(lines, field, rows, self.width) > threshold

        scene = self._scene
        _, young, level, _ = scene.shares
        marginal_width = scene.marginal_width / self._floe_metres * np.exp(fields[FETCH]) if young else 0
        floes = above(fields[FLOE], self._floe_threshold)
        leads = above(fields[LEAD], 0 if scene.leads else np.inf)
        masks = {  # each surface covers those before it
            Surface.LEVEL_ICE: floes,
            Surface.DEFORMED_ICE: floes & above(fields[AGE], self._deformed_threshold),
            Surface.CALM_LEAD: leads,
            Surface.ROUGH_LEAD: leads & above(fields[FETCH], self._rough_threshold),
            Surface.MARGINAL_ICE: ~above(fields[PACK] - marginal_width, self._pack_threshold),
            Surface.OCEAN: ~above(fields[PACK], self._pack_threshold),
        }
        surfaces = np.full(floes.shape, Surface.YOUNG_ICE, np.uint8)
        for surface, mask in masks.items():
            surfaces[mask] = surface
        if scene.land:
            fast_ice_width = _FAST_ICE_WIDTH if level else 0
            surfaces[above(fields[SHORE], self._land_threshold - fast_ice_width)] = Surface.LEVEL_ICE
            surfaces[above(fields[SHORE], self._land_threshold)] = Surface.LAND
        return surfaces

    def _fields(self, columns: Array, lines: Array, *, shore_only: bool = False) -> Image:
        from snap_ops.simulate.ice.sea_fields import sea_fields

        columns, lines = self._to_first_pass(columns, lines)
        xs = (columns - self.width / 2) / self._floe_pixels
        ys = (lines - self.height / 2) / self._floe_pixels
        extent = max(self.width, self.height) / self._floe_pixels
        return sea_fields(self._table, xs, ys, extent, self._angles, shore_only=shore_only)
