"""The points at which a scene is drawn, and random patterns on them: fractal Gaussian fields and Voronoi floes."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numba import njit
from scipy.ndimage import gaussian_filter

from snap_ops.algorithms.kernel import Array
from training.simulator.mixture import SECOND_STAGE, Mixture

_TABLE = 512  # the side of the periodic table of random values
_TABLE_STEPS = 9.0  # entries of the table across one bump of a field


class Draws(np.random.Generator):
    """A random generator with the distributions that the simulator uses most."""

    def __init__(self, *seed: int) -> None:
        super().__init__(np.random.PCG64(seed))

    def chance(self, probability: float) -> bool:
        """Return True with the given probability. A probability of 0 uses no random number."""
        return probability > 0 and bool(self.random() < probability)

    def log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.random())


def sigmoid(values: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(0.5 * values)


def mix(first: Array | float, second: Array | float, share: Array | float) -> Array:
    """Interpolate linearly: `share` of the second value, and the rest of the first."""
    return np.asarray(first + share * (second - first))


@dataclass(frozen=True)
class Field:
    """A Gaussian random field of unit variance."""

    values: Array
    """The part of the field that the grid resolves."""
    unresolved: float
    """The standard deviation of the rest, within one cell."""

    def above(self, threshold: Array | float, softness: float = 0.0) -> Array:
        """The share of each cell in which the field exceeds a threshold. `softness` widens the transition."""
        # With the factor 1.7, the logistic function approximates the normal distribution function.
        return sigmoid(1.7 * (self.values - threshold) / float(np.hypot(self.unresolved, softness)))

    def near_zero(self, width: Array | float) -> Array:
        """The share of each cell that lies in the winding lines along which the field is about 0."""
        return self.above(-width) - self.above(width)


@dataclass(frozen=True)
class Floes:
    """A Voronoi pattern with rounded corners. Each image has the grid's shape."""

    depth: Array
    """The distance from the floe's outline, in floe spacings."""
    radius: Array
    """The distance from the floe's centre, in floe spacings."""
    random_value: Array
    """A random number for each floe, uniform from 0 to 1."""
    cell: float
    """The side of a cell, in floe spacings."""

    @property
    def contrast(self) -> float:
        """The factor by which averaging over a cell reduces differences between floes."""
        return float(1 / np.hypot(1, 1.3 * self.cell))

    @property
    def brightness(self) -> Array:
        """A second random number for each floe, with a mean of 0 and a variance of up to 1."""
        return ((self.random_value * 37) % 1 - 0.5) * (3.46 * self.contrast)

    def inside(self, gap: Array | float) -> Array:
        """The share of each cell that lies more than `gap` inside a floe."""
        resolved = np.clip((self.depth - gap) / self.cell + 0.5, 0, 1)
        resolved += np.clip(0.5 - (self.depth + gap) / self.cell, 0, 1)
        return mix(np.clip(1 - 2.6 * gap, 0, 1) ** 2, np.minimum(resolved, 1), self.contrast)


@dataclass(frozen=True)
class Grid:
    """The cells on which a scene is drawn, with the random generator that draws it.

    `x` and `y` are images of positions in km from the scene's centre. Each value that is drawn is a mean over a
    square whose side is `footprint` km.
    """

    x: Array
    y: Array
    footprint: float
    draws: Draws
    mixture: Mixture = SECOND_STAGE

    def along(self, angle: float) -> Array:
        """The signed distance in km from the centre, along the direction `angle` in radians."""
        return self.x * float(np.cos(angle)) + self.y * float(np.sin(angle))

    def field(self, size: float, octaves: int = 3, roughness: float = 0.55) -> Field:
        """Draw a fractal field with features of about `size` km.

        Each further octave is 2.5 times as fine as the one before, and has `roughness` times its amplitude.
        """
        sizes = size / 2.5 ** np.arange(octaves)
        amplitudes = float(roughness) ** np.arange(octaves)
        amplitudes /= np.linalg.norm(amplitudes)
        resolved = 1 / np.hypot(1, 1.6 * self.footprint / sizes)
        placements = self.draws.uniform(0, _TABLE, (octaves, 3))
        values = _fractal(_table(), self.x, self.y, sizes, amplitudes * resolved, placements)
        return Field(values, float(np.sqrt(np.sum(amplitudes**2 * (1 - resolved**2)))))

    def noise(self, size: float, octaves: int = 3, roughness: float = 0.55) -> Array:
        """Draw a `field`, and return the part of it that the grid resolves."""
        return self.field(size, octaves, roughness).values

    def floes(self, spacing: float) -> Floes:
        """Draw a pattern of floes whose centres lie about `spacing` km apart."""
        bent = self.stretched(self.draws.uniform(1, 1.6)).warped(1.2 * spacing, 0.12, octaves=2)
        depth, radius, random_value = _voronoi(
            bent.x / spacing, bent.y / spacing, int(self.draws.integers(1 << 20))
        )
        return Floes(depth, radius, random_value, self.footprint / spacing)

    def stretched(self, factor: float, angle: float | None = None) -> "Grid":
        """A grid on which fields are `factor` times as long as they are wide."""
        if angle is None:
            angle = self.draws.uniform(0, np.pi)
        return replace(self, x=self.along(angle) / float(factor), y=self.along(angle + np.pi / 2))

    def warped(self, size: float, strength: float, octaves: int = 1) -> "Grid":
        """A grid that eddies of about `size` have displaced by `strength` times their size."""
        reach = float(size * strength)
        x = self.x + reach * self.noise(size, octaves, 0.35)
        y = self.y + reach * self.noise(size, octaves, 0.35)
        return replace(self, x=x, y=y)

    def points(self, spacing: float, size: float, share: Array | float) -> Array:
        """Draw small round targets of about `size` km, and return the share of each cell that they cover.

        The possible places lie about `spacing` km apart, and `share` of them have a target.
        """
        _, radius, random_value = _voronoi(
            self.x / spacing, self.y / spacing, int(self.draws.integers(1 << 20))
        )
        target_radius = size * (0.3 + (random_value * 37) % 1) ** 2
        blurred_radius = np.hypot(target_radius, 0.6 * self.footprint)
        return (
            (random_value < share)
            * (target_radius / blurred_radius) ** 2
            * sigmoid(8 * (1 - radius * spacing / blurred_radius))
        )


@cache
def _table() -> Array:
    """A periodic table of smooth Gaussian noise with unit variance, from which all fields are read."""
    white = np.random.default_rng(0).normal(size=(_TABLE, _TABLE))
    smooth = gaussian_filter(white, 2.2, mode="wrap")
    return np.pad(smooth / smooth.std(), (0, 1), mode="wrap").astype(np.float32)


@njit(cache=True, fastmath=True)
def _fractal(table, x, y, sizes, amplitudes, placements):
    """Sum the octaves of a field. Each reads the table at its own scale, rotated and shifted at random."""
    total = np.zeros(x.shape, np.float32)
    xs = x.ravel()
    ys = y.ravel()
    sums = total.ravel()
    for octave in range(len(sizes)):
        if amplitudes[octave] < 0.02:
            continue
        angle, left, top = placements[octave]
        cosine = np.cos(angle) * _TABLE_STEPS / sizes[octave]
        sine = np.sin(angle) * _TABLE_STEPS / sizes[octave]
        for index in range(len(sums)):
            u = cosine * xs[index] + sine * ys[index] + left + 4096 * _TABLE
            v = cosine * ys[index] - sine * xs[index] + top + 4096 * _TABLE
            column = np.uint32(int(u) & (_TABLE - 1))
            row = np.uint32(int(v) & (_TABLE - 1))
            across = u - int(u)
            upper = table[row, column] + across * (table[row, column + 1] - table[row, column])
            lower = table[row + 1, column] + across * (table[row + 1, column + 1] - table[row + 1, column])
            sums[index] += amplitudes[octave] * (upper + (v - int(v)) * (lower - upper))
    return total


@njit(cache=True, fastmath=True)
def _voronoi(x, y, seed):
    """The three images of `Floes`, for centres that are scattered about a square lattice."""
    out = np.empty((3, *x.shape), np.float32)
    for row in range(x.shape[0]):
        for column in range(x.shape[1]):
            left = int(np.floor(x[row, column]))
            top = int(np.floor(y[row, column]))
            # The squared distances to the three nearest centres, and the hash of the nearest.
            first = second = third = 9.0
            nearest_key = 0
            for j in range(top - 1, top + 2):
                for i in range(left - 1, left + 2):
                    # An integer hash of the lattice point gives its centre's offset and its random value.
                    key = ((i + seed) * 374761393 + j * 668265263) & 0xFFFFFFFF
                    key = ((key ^ (key >> 13)) * 1274126177) & 0xFFFFFFFF
                    key ^= key >> 16
                    dx = i + (key & 1023) / 1023 - x[row, column]
                    dy = j + ((key >> 10) & 1023) / 1023 - y[row, column]
                    squared = dx * dx + dy * dy
                    nearest_key = key if squared < first else nearest_key
                    third = min(third, max(second, squared))
                    second = min(second, max(first, squared))
                    first = min(first, squared)
            near = second - first
            far = third - first
            out[0, row, column] = 0.7 * near * far / (near + far + 1e-9)
            out[1, row, column] = np.sqrt(first)
            out[2, row, column] = (nearest_key >> 20) / 4096
    return out
