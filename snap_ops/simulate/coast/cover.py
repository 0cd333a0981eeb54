"""What lies on the ground: land in parcels, calm and rough sea, ice and ships."""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.coast.scene import CoastScene
from snap_ops.simulate.ice.cover import IceCover
from snap_ops.simulate.ice.scene import WATER, IceScene

LAND, ROUGH, SHIP = 3, 4, 5
"""Kinds of surface, after WATER, THIN and THICK."""

_SHIP_DB = (3.0, -5.0)
_SHIP_SIZE = (6, 28)  # lines and samples
_PARCELS = 61


@dataclass(frozen=True)
class Field:
    """A smooth function of position, known between pixels too: a slope plus a sum of plane waves."""

    across: Array
    down: Array
    phases: Array
    amplitudes: Array
    slope: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def random(
        cls, rng: np.random.Generator, lengths: Array, amplitudes: Array, slope: tuple[float, float] = (0, 0)
    ) -> "Field":
        direction, phases = rng.uniform(0, 2 * np.pi, (2, len(lengths)))
        numbers = 2 * np.pi / lengths
        return cls(numbers * np.cos(direction), numbers * np.sin(direction), phases, amplitudes, slope)

    def on_grid(self, columns: Array, lines: Array) -> Array:
        x, y = np.outer(self.across, columns), np.outer(lines, self.down) + self.phases
        left = np.column_stack(
            [self.amplitudes * np.cos(y), -self.amplitudes * np.sin(y), lines, 0 * lines + 1]
        )
        right = np.vstack([np.cos(x), np.sin(x), 0 * columns + self.slope[1], self.slope[0] * columns])
        return np.asarray(left @ right)

    def at(self, x: Array, y: Array) -> Array:
        waves = np.cos(np.multiply.outer(x, self.across) + np.multiply.outer(y, self.down) + self.phases)
        return np.asarray(waves @ self.amplitudes + self.slope[0] * x + self.slope[1] * y)


class Coast:
    """Positions are pixel centres on the ground: columns from the first swath's edge, lines without overlap."""

    def __init__(self, scene: CoastScene, width: int, height: int, incidence: Array) -> None:
        self.scene = scene
        rng = np.random.default_rng([scene.seed, 1])
        size = np.sqrt(width * height)
        # The shore runs obliquely, so that it crosses bursts, with bays from a third of the scene down.
        angle = rng.uniform(0.3, 0.8) * rng.choice([-1, 1]) + np.pi * rng.integers(2)
        lengths = np.geomspace(45, max(0.6 * size, 90), 24)
        self._shore = Field.random(rng, lengths, 0.042 * lengths, (np.cos(angle), np.sin(angle)))
        lengths = size * np.geomspace(0.4, 1.2, 5)
        self._wind = Field.random(rng, lengths, 0.05 * lengths, (-np.sin(angle), np.cos(angle)))
        self._strips = [
            Field.random(
                rng, np.geomspace(200, 600, 3), np.full(3, 0.5), (np.cos(turn) / 55, np.sin(turn) / 55)
            )
            for turn in rng.uniform(0, np.pi) + np.array([0, 1.4])
        ]
        self._swell = Field.random(rng, np.geomspace(150, 900, 8), np.full(8, 0.5))
        self._tones = rng.normal(size=(3, _PARCELS**2)).astype(np.float32)
        sample = np.linspace(0, width - 1, 200), np.linspace(0, height - 1, 200)
        shore = self._shore.on_grid(*sample)
        self._land_above = _cut(shore, scene.land_share)
        self._rough_above = _cut(self._wind.on_grid(*sample)[shore <= self._land_above], scene.rough_share)
        x, y = rng.uniform(0, 1, (2, scene.ships)) * [[width], [height]]
        self.ships = np.column_stack([x, y])[self.inland(x, y) < -60]
        ice = IceScene(width=min(width, 40_000), height=height, floe_size=max(size / 6, 60))
        self._ice = IceCover(ice, height, incidence, rng) if scene.ice else None

    def inland(self, x: Array, y: Array) -> Array:
        """The distance from the shore in pixels, negative at sea. It is exact only near the shore."""
        across, down = (self._shore.at(x + u, y + v) - self._shore.at(x - u, y - v) for u, v in np.eye(2) / 2)
        return np.asarray((self._shore.at(x, y) - self._land_above) / np.hypot(across, down))

    def shore(self, columns: Array, lines: Array) -> Array:
        """Above 0 on land."""
        return self._shore.on_grid(columns, lines) - self._land_above

    def kinds(self, columns: Array, lines: Array) -> Array:
        """uint8: WATER, THIN, THICK, LAND, ROUGH or SHIP, on ascending lines."""
        kinds = np.full((len(lines), len(columns)), WATER, np.uint8)
        if self._ice:
            kinds[:] = self._ice.classes(lines)[:, columns]
        if self.scene.rough_share:
            kinds[self._wind.on_grid(columns, lines) > self._rough_above] = ROUGH
        for x, y in self.ships:
            kinds[np.ix_(abs(lines - y) < _SHIP_SIZE[0] / 2, abs(columns - x) < _SHIP_SIZE[1] / 2)] = SHIP
        kinds[self.shore(columns, lines) > 0] = LAND
        return kinds

    def parcels(self, columns: Array, lines: Array) -> Array:
        first, second = (
            np.floor(f.on_grid(columns, lines)).astype(np.int32) % _PARCELS for f in self._strips
        )
        return np.asarray(first * _PARCELS + second)

    def sigma0(self, columns: Array, lines: Array, kinds: Array, polarisation: str) -> Image:
        scene, cross = self.scene, int(polarisation[0] != polarisation[1])
        levels = [scene.sea_db, (0, 0), (0, 0), scene.land_db, scene.rough_db, _SHIP_DB]
        decibels = np.array([level[cross] for level in levels], np.float32)[kinds]
        if scene.texture:
            tones = (1.3 * self._tones[0] + 0.75 * self._tones[1 + cross])[self.parcels(columns, lines)]
            decibels += scene.texture * np.where(
                kinds == LAND, tones, 0.3 * self._swell.on_grid(columns, lines)
            )
        sigma0: Image = np.exp(decibels * np.float32(np.log(10) / 10))
        if self._ice:
            on_ice = (kinds > WATER) & (kinds < LAND)
            np.copyto(sigma0, self._ice.sigma0(lines, polarisation)[:, columns], where=on_ice)
        return sigma0

    def doppler(self, kinds: Array) -> Image:
        return np.array([self.scene.sea_doppler, 0, 0, 0, self.scene.rough_doppler, 0], np.float32)[kinds]

    def coherence(self, columns: Array, lines: Array, kinds: Array) -> Array:
        """The complex correlation of the co-polarised channel with the cross-polarised one."""
        values = (self.scene.land_coherence * np.exp(9j * self._tones[1])).astype(np.complex64)
        return np.where(kinds == LAND, values[self.parcels(columns, lines)], np.complex64(0))


def _cut(values: Array, share: float) -> float:
    """The threshold that leaves a share of the values above it."""
    if share == 0 or not values.size:
        return np.inf
    return float(np.quantile(values, 1 - share)) if share < 1 else -np.inf
