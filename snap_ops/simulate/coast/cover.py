"""The ground of a `CoastScene`: land in parcels, calm and rough sea, ice and ships.

The shore, the parcels and the rough areas are contours of sums of random plane waves. These can be evaluated at
any position, so the true shoreline is known to a fraction of a pixel.
"""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.coast.scene import CoastScene
from snap_ops.simulate.ice.cover import IceCover
from snap_ops.simulate.ice.scene import WATER, IceScene

# The kinds of surface. Their numbers continue from WATER, THIN and THICK.
LAND = 3
ROUGH = 4
SHIP = 5

_SHIP_DB = (3.0, -5.0)  # co-polarised and cross-polarised sigma0
_SHIP_LINES = 6
_SHIP_SAMPLES = 28
_SHIP_CLEARANCE = 60  # pixels; a ship that would be nearer to the shore is left out
_PARCELS = 61  # the parcels' backscatter repeats after this many in each direction


@dataclass(frozen=True)
class Field:
    """A smooth function of position in pixels: a linear slope plus a sum of plane waves."""

    x_wavenumbers: Array
    y_wavenumbers: Array
    """In radians per pixel, with one value for each wave."""
    phases: Array
    amplitudes: Array
    slope: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def random(
        cls, rng: np.random.Generator, lengths: Array, amplitudes: Array, slope: tuple[float, float] = (0, 0)
    ) -> "Field":
        """Waves of the given wavelengths in pixels, with random directions and phases."""
        directions, phases = rng.uniform(0, 2 * np.pi, (2, len(lengths)))
        wavenumbers = 2 * np.pi / lengths
        return cls(
            wavenumbers * np.cos(directions), wavenumbers * np.sin(directions), phases, amplitudes, slope
        )

    def on_grid(self, columns: Array, lines: Array) -> Array:
        """The field on a grid, of shape (lines, columns)."""
        x = np.outer(self.x_wavenumbers, columns)
        y = np.outer(lines, self.y_wavenumbers) + self.phases
        # With cos(x + y) = cos x cos y - sin x sin y, the whole sum becomes one matrix product.
        left = np.column_stack(
            [self.amplitudes * np.cos(y), -self.amplitudes * np.sin(y), lines, 0 * lines + 1]
        )
        right = np.vstack([np.cos(x), np.sin(x), 0 * columns + self.slope[1], self.slope[0] * columns])
        return np.asarray(left @ right)

    def at(self, x: Array, y: Array) -> Array:
        """The field at scattered points."""
        phases = (
            np.multiply.outer(x, self.x_wavenumbers) + np.multiply.outer(y, self.y_wavenumbers) + self.phases
        )
        return np.asarray(np.cos(phases) @ self.amplitudes + self.slope[0] * x + self.slope[1] * y)


class Coast:
    """The ground under all swaths of a scene.

    Positions are pixel centres on the ground. Columns count from the first swath's near edge, and lines do not
    repeat where bursts overlap. Methods that take `columns` and `lines` return arrays of shape (lines, columns).
    """

    def __init__(self, scene: CoastScene, width: int, height: int, incidence: Array) -> None:
        self.scene = scene
        rng = np.random.default_rng([scene.seed, 1])
        size = np.sqrt(width * height)
        # The shore runs obliquely, so that it crosses bursts. Its largest bays span a third of the scene.
        angle = rng.uniform(0.3, 0.8) * rng.choice([-1, 1]) + np.pi * rng.integers(2)
        lengths = np.geomspace(45, max(0.6 * size, 90), 24)
        self._shore = Field.random(rng, lengths, 0.042 * lengths, (np.cos(angle), np.sin(angle)))
        lengths = size * np.geomspace(0.4, 1.2, 5)
        self._wind = Field.random(rng, lengths, 0.05 * lengths, (-np.sin(angle), np.cos(angle)))
        # Two crossing sets of wavy strips, each about 55 pixels wide, divide the land into parcels.
        self._strips = []
        for direction in rng.uniform(0, np.pi) + np.array([0, 1.4]):
            slope = (np.cos(direction) / 55, np.sin(direction) / 55)
            self._strips.append(Field.random(rng, np.geomspace(200, 600, 3), np.full(3, 0.5), slope))
        self._sea_texture = Field.random(rng, np.geomspace(150, 900, 8), np.full(8, 0.5))
        # Three standard normal values for each parcel: one for both polarisations, and one for each.
        self._parcel_values = rng.normal(size=(3, _PARCELS**2)).astype(np.float32)
        columns = np.linspace(0, width - 1, 200)
        lines = np.linspace(0, height - 1, 200)
        shore = self._shore.on_grid(columns, lines)
        self._land_threshold = _threshold(shore, scene.land_share)
        wind_at_sea = self._wind.on_grid(columns, lines)[shore <= self._land_threshold]
        self._rough_threshold = _threshold(wind_at_sea, scene.rough_share)
        x, y = rng.uniform(0, 1, (2, scene.ships)) * [[width], [height]]
        self.ships = np.column_stack([x, y])[self.inland(x, y) < -_SHIP_CLEARANCE]
        ice = IceScene(width=min(width, 40_000), height=height, floe_size=max(size / 6, 60))
        self._ice = IceCover(ice, height, incidence, rng) if scene.ice else None

    def inland(self, x: Array, y: Array) -> Array:
        """The distance from the shore in pixels, negative at sea. It is exact only near the shore."""
        x_gradient = self._shore.at(x + 0.5, y) - self._shore.at(x - 0.5, y)
        y_gradient = self._shore.at(x, y + 0.5) - self._shore.at(x, y - 0.5)
        return np.asarray((self._shore.at(x, y) - self._land_threshold) / np.hypot(x_gradient, y_gradient))

    def shore(self, columns: Array, lines: Array) -> Array:
        """A field that is positive on land, 0 on the shore and negative at sea."""
        return self._shore.on_grid(columns, lines) - self._land_threshold

    def kinds(self, columns: Array, lines: Array) -> Array:
        """WATER, THIN, THICK, LAND, ROUGH or SHIP, as uint8. `lines` must ascend."""
        kinds = np.full((len(lines), len(columns)), WATER, np.uint8)
        if self._ice:
            kinds[:] = self._ice.classes(lines)[:, columns]
        if self.scene.rough_share:
            kinds[self._wind.on_grid(columns, lines) > self._rough_threshold] = ROUGH
        for x, y in self.ships:
            kinds[np.ix_(abs(lines - y) < _SHIP_LINES / 2, abs(columns - x) < _SHIP_SAMPLES / 2)] = SHIP
        kinds[self.shore(columns, lines) > 0] = LAND
        return kinds

    def parcels(self, columns: Array, lines: Array) -> Array:
        """The number of the parcel of land in which each pixel lies."""
        first, second = [
            np.floor(strips.on_grid(columns, lines)).astype(np.int32) % _PARCELS for strips in self._strips
        ]
        return np.asarray(first * _PARCELS + second)

    def sigma0(self, columns: Array, lines: Array, kinds: Array, polarisation: str) -> Image:
        """Linear sigma0 without noise or speckle. `kinds` is the result of `kinds` for the same pixels."""
        scene = self.scene
        cross = int(polarisation[0] != polarisation[1])
        # One pair for each kind of surface. The two kinds of ice are filled in below.
        levels = [scene.sea_db, (0, 0), (0, 0), scene.land_db, scene.rough_db, _SHIP_DB]
        decibels = np.array([level[cross] for level in levels], np.float32)[kinds]
        if scene.texture:
            parcel_db = 1.3 * self._parcel_values[0] + 0.75 * self._parcel_values[1 + cross]
            land_db = parcel_db[self.parcels(columns, lines)]
            decibels += scene.texture * np.where(
                kinds == LAND, land_db, 0.3 * self._sea_texture.on_grid(columns, lines)
            )
        sigma0: Image = np.exp(decibels * np.float32(np.log(10) / 10))
        if self._ice:
            on_ice = (kinds > WATER) & (kinds < LAND)
            np.copyto(sigma0, self._ice.sigma0(lines, polarisation)[:, columns], where=on_ice)
        return sigma0

    def doppler(self, kinds: Array) -> Image:
        """The Doppler shift of each pixel's surface, in Hz. Only the sea moves."""
        return np.array([self.scene.sea_doppler, 0, 0, 0, self.scene.rough_doppler, 0], np.float32)[kinds]

    def coherence(self, columns: Array, lines: Array, kinds: Array) -> Array:
        """The complex correlation of the co-polarised channel with the cross-polarised one."""
        values = (self.scene.land_coherence * np.exp(9j * self._parcel_values[1])).astype(np.complex64)
        return np.where(kinds == LAND, values[self.parcels(columns, lines)], np.complex64(0))


def _threshold(values: Array, share: float) -> float:
    """The threshold that leaves a share of the values above it."""
    if share == 0 or not values.size:
        return np.inf
    return float(np.quantile(values, 1 - share)) if share < 1 else -np.inf
