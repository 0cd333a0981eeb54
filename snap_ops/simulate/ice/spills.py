"""The oil slicks of a `SpillScene`."""

import math
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.ice.scene import SpillScene
from snap_ops.simulate.ice.sea import SeaCover

_EDGE_METRES = 30.0  # half of the width over which the damping fades at a slick's edge


@dataclass(frozen=True)
class Spill:
    """One slick: a tapering ribbon around a winding line. A patch is short and wide. Lengths are in metres."""

    x: float
    y: float
    """The position of its centre, from the image's first pixel."""
    heading: float
    """The direction of its axis from the range direction, in radians."""
    half_length: float
    half_width: float
    phases: tuple[float, ...]
    """Four phases in radians: two for the winding of its axis, and two for its ragged edge."""

    @property
    def reach(self) -> float:
        """The radius of a circle around the centre that contains the whole slick."""
        return 1.1 * self.half_length + 1.5 * self.half_width

    def cover(self, x: Array, y: Array) -> Array:
        """A mask that is 1 inside the slick and 0 outside, at positions in metres that broadcast together."""
        along = (x - self.x) * math.cos(self.heading) + (y - self.y) * math.sin(self.heading)
        across = (y - self.y) * math.cos(self.heading) - (x - self.x) * math.sin(self.heading)
        position = along / self.half_length
        winding = 0.08 * np.sin(3 * position + self.phases[0]) + 0.02 * np.sin(11 * position + self.phases[1])
        raggedness = (
            1 + 0.2 * np.sin(9 * position + self.phases[2]) + 0.08 * np.sin(23 * position + self.phases[3])
        )
        half_width = self.half_width * raggedness * np.sqrt(np.maximum(1 - position**2, 0))
        inside = half_width - np.abs(across - self.half_length * winding)
        return np.asarray(np.clip(0.5 + inside / (2 * _EDGE_METRES), 0, 1) * (half_width > 0))


class SpillCover(SeaCover):
    """A sea whose backscatter is damped by slicks."""

    def __init__(
        self, scene: SpillScene, height: int, incidence: Array, spacing: float, rng: np.random.Generator
    ) -> None:
        super().__init__(scene, height, incidence, spacing, rng)
        self._spacing = spacing
        self._damping_db = scene.damping
        streaks = [(rng.uniform(7500, 20_000), rng.uniform(150, 500)) for _ in range(scene.streaks)]
        patches = [(size, size * rng.uniform(0.4, 0.7)) for size in rng.uniform(2000, 6000, scene.patches)]
        sizes = streaks + patches  # half-lengths and half-widths, in metres
        # Each slick has its own interval of range, so that they seldom overlap.
        places = (rng.permutation(len(sizes)) + 0.5) / max(len(sizes), 1)
        self.spills = [
            Spill(
                x=spacing * self.width * (0.1 + 0.8 * place),
                y=spacing * height * rng.uniform(0.25, 0.75),
                heading=rng.uniform(0, np.pi),
                half_length=half_length,
                half_width=half_width,
                phases=tuple(rng.uniform(0, 2 * np.pi, 4)),
            )
            for place, (half_length, half_width) in zip(places, sizes, strict=True)
        ]

    def damping(self, rows: Array) -> Image:
        """How much the oil lowers the backscatter, in dB, of shape (rows, width)."""
        cover = np.zeros((len(rows), self.width), np.float32)
        x = self._spacing * (np.arange(self.width) + 0.5)
        y = self._spacing * (rows + 0.5)
        for spill in self.spills:
            near = np.ix_(np.abs(y - spill.y) < spill.reach, np.abs(x - spill.x) < spill.reach)
            cover[near] = np.maximum(cover[near], spill.cover(x[near[1]], y[near[0]]))
        return np.float32(self._damping_db) * cover

    def sigma0(self, rows: Array, polarisation: str) -> Image:
        sigma0 = super().sigma0(rows, polarisation)
        damping = self.damping(rows)
        is_damped = damping > 0
        sigma0[is_damped] *= 10 ** (-damping[is_damped] / 10)
        return sigma0
