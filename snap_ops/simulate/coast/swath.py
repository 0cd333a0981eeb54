"""How one swath of an SLC is acquired: its bursts, their phase ramps, and its look-up tables."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.coast.modes import SWATHS
from snap_ops.simulate.coast.scene import CoastScene
from snap_ops.simulate.sentinel1.annotation import FM_RATE, RADAR_FREQUENCY
from snap_ops.simulate.sentinel1.geometry import LIGHT_SPEED, SlantGeometry

_BLANK_LINES = 10  # at each end of a burst


class Swath:
    """`lines` count the image's lines. `ground` lines count time, so they repeat where bursts overlap."""

    def __init__(self, scene: CoastScene, name: str) -> None:
        index = scene.swaths.index(name)
        self.name, self.beam = name, SWATHS[name]
        self.has_bursts = scene.mode != "SM"
        self.bursts = scene.bursts if self.has_bursts else 1
        self.lines_each = scene.height // self.bursts + 2 * index
        self.width, self.height = scene.width + 8 * index, self.bursts * self.lines_each
        self.advance = self.lines_each - max(self.lines_each // 9, 3 * _BLANK_LINES)
        self.offset = sum(scene.width + 8 * earlier - scene.overlap for earlier in range(index))
        self.geometry = SlantGeometry(
            width=self.width,
            height=self.advance * (self.bursts - 1) + self.lines_each,
            spacing=LIGHT_SPEED / 2 / self.beam.sampling_rate,
            near_incidence=SWATHS[scene.swaths[0]].near_incidence,
            latitude=scene.latitude,
            longitude=scene.longitude,
            heading=scene.heading,
            interval=self.beam.line_interval,
            offset=self.offset,
            centre=(scene.width - 1) / 2,
        )
        self._error = scene.centroid_error
        self.columns = np.arange(self.width)
        self._delay = self.columns / self.beam.sampling_rate
        # The centroid that the antenna's pointing causes: for each burst, or at both ends of a strip.
        rng = np.random.default_rng([scene.seed, 4, index])
        scales = np.array([25, 12, 4]) / max(self._delay[-1], 1e-4) ** np.arange(3)
        self.centroids = rng.uniform(-1, 1, (self.bursts if self.has_bursts else 2, 3)) * scales

    def ground(self, lines: Array) -> Array:
        return np.asarray(lines // self.lines_each * self.advance + lines % self.lines_each)

    @property
    def centroid_lines(self) -> Array:
        """The ground lines at which `centroids` hold."""
        if self.has_bursts:
            return np.arange(self.bursts) * self.advance + self.lines_each / 2
        return np.array([0, self.height - 1])

    def valid_samples(self, lines: Array) -> tuple[Array, Array]:
        """The first and last valid sample of each line; both -1 if there is none."""
        if not self.has_bursts:
            return np.zeros_like(lines), np.full_like(lines, self.width - 1)
        burst, line = np.divmod(lines, self.lines_each)
        blank = (line < _BLANK_LINES) | (line >= self.lines_each - _BLANK_LINES)
        margin = self.width // 100 + 2 * (burst % 3)
        return np.where(blank, -1, margin), np.where(blank, -1, self.width - 1 - margin)

    def phase(self, lines: Array) -> Array:
        """In turns, for lines of one burst: what ESA's deramping and demodulation take away."""
        interval = self.beam.line_interval
        centroids = np.polynomial.polynomial.polyval(self._delay, self.centroids.T) + self._error
        if not self.has_bursts:
            time, drift = (
                lines[:, None] * interval,
                (centroids[1] - centroids[0]) / ((self.height - 1) * interval),
            )
            return np.asarray((centroids[0] + drift * time / 2) * time)
        centroid = centroids[lines[0] // self.lines_each]
        target_rate = np.polynomial.polynomial.polyval(self._delay, FM_RATE)
        speed = np.linalg.norm(self.geometry.state(0)[1])
        sweep_rate = 2 * speed * RADAR_FREQUENCY / LIGHT_SPEED * np.radians(self.beam.steering_rate)
        rate = sweep_rate / (1 - sweep_rate / target_rate)
        crossing = -centroid / target_rate
        time = (lines[:, None] % self.lines_each - self.lines_each / 2) * interval
        time = time - (crossing - crossing[self.width // 2])
        return np.asarray((rate * time / 2 + centroid) * time)

    def amplitude(self, columns: Array) -> Array:
        """A in sigma0 = DN² / A²."""
        return np.asarray(
            self.beam.beta_nought / np.sqrt(np.sin(np.radians(self.geometry.incidence(columns))))
        )

    def range_noise(self, columns: Array) -> Array:
        """In DN². It rises toward the edges as it does in a swath of 20,000 samples."""
        level_db = self.beam.noise_db + 2 * ((columns - self.width / 2) / 10_000) ** 2
        return np.asarray(10 ** (level_db / 10) * self.amplitude(columns) ** 2)

    def azimuth_noise(self, lines: Array) -> Array:
        """The factor on the range noise, which follows the steering angle."""
        off_centre = (lines % self.lines_each - self.lines_each / 2) * self.beam.line_interval / 1.55
        return np.asarray(1 + 0.15 * self.has_bursts * off_centre**2)

    def annotated_noise(self, lines: Array) -> Image:
        """In sigma0."""
        across = self.range_noise(self.columns) / self.amplitude(self.columns) ** 2
        return np.outer(self.azimuth_noise(lines).astype(np.float32), across.astype(np.float32))
