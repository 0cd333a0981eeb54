"""How one swath of an SLC is acquired: its bursts, their TOPS phase ramps, and its look-up tables.

The phase is the inverse of ESA's definition of the TOPS deramping and demodulation function.
"""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.coast.modes import SWATHS
from snap_ops.simulate.coast.scene import CoastScene
from snap_ops.simulate.sentinel1.annotation import FM_RATE, RADAR_FREQUENCY
from snap_ops.simulate.sentinel1.geometry import LIGHT_SPEED, SlantGeometry

_BLANK_LINES = 10  # the invalid lines at each end of a burst


class Swath:
    """The layout, geometry and radiometry of the swath `name` of a scene.

    There are two ways to count lines. Image lines are the rows of the product, in which the bursts follow each
    other. Ground lines count azimuth time, so the same ground line appears twice where bursts overlap.
    Arguments called `lines` are image lines.
    """

    def __init__(self, scene: CoastScene, name: str) -> None:
        index = scene.swaths.index(name)
        self.name = name
        self.beam = SWATHS[name]
        self.has_bursts = scene.mode != "SM"
        self.bursts = scene.bursts if self.has_bursts else 1
        # Each swath is a little larger than the last, because those of real products differ in size too.
        self.lines_each = scene.height // self.bursts + 2 * index
        """The image lines of each burst."""
        self.width = scene.width + 8 * index
        self.height = self.bursts * self.lines_each
        self.advance = self.lines_each - max(self.lines_each // 9, 3 * _BLANK_LINES)
        """The ground lines from the start of one burst to the start of the next."""
        self.offset = sum(scene.width + 8 * earlier - scene.overlap for earlier in range(index))
        """The samples from the first swath's near edge to this one's."""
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
        self._centroid_error = scene.centroid_error
        self.columns = np.arange(self.width)
        self._range_time = self.columns / self.beam.sampling_rate  # seconds since the first sample
        # The Doppler centroid that the antenna's pointing causes, in Hz, as a quadratic in range time.
        # There is one for each burst, or one at each end of a stripmap image.
        rng = np.random.default_rng([scene.seed, 4, index])
        scales = np.array([25, 12, 4]) / max(self._range_time[-1], 1e-4) ** np.arange(3)
        self.centroids = rng.uniform(-1, 1, (self.bursts if self.has_bursts else 2, 3)) * scales

    def ground(self, lines: Array) -> Array:
        """The ground line of each image line."""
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
        """The azimuth phase that deramping and demodulation remove, in cycles, of shape (lines, width).

        All `lines` must lie in one burst.
        """
        centroids = (
            np.polynomial.polynomial.polyval(self._range_time, self.centroids.T) + self._centroid_error
        )
        if self.has_bursts:
            return self._tops_phase(lines, centroids[lines[0] // self.lines_each])
        # In stripmap, the centroid changes linearly from the first line to the last.
        interval = self.beam.line_interval
        time = lines[:, None] * interval
        drift = (centroids[1] - centroids[0]) / ((self.height - 1) * interval)
        return np.asarray((centroids[0] + drift * time / 2) * time)

    def _tops_phase(self, lines: Array, centroid: Array) -> Array:
        """The phase of a burst whose Doppler centroid in each column is `centroid`, in Hz."""
        fm_rate = np.polynomial.polynomial.polyval(self._range_time, FM_RATE)  # k_a, in Hz/s
        _, velocity = self.geometry.state(0)
        speed = np.linalg.norm(velocity)
        sweep_rate = 2 * speed * RADAR_FREQUENCY / LIGHT_SPEED * np.radians(self.beam.steering_rate)  # k_s
        centroid_rate = sweep_rate / (1 - sweep_rate / fm_rate)  # k_t
        beam_centre_time = -centroid / fm_rate
        time = (lines[:, None] % self.lines_each - self.lines_each / 2) * self.beam.line_interval
        time = time - (beam_centre_time - beam_centre_time[self.width // 2])
        return np.asarray((centroid_rate * time / 2 + centroid) * time)

    def amplitude(self, columns: Array) -> Array:
        """The calibration value A of each column, as in sigma0 = DN² / A²."""
        return np.asarray(
            self.beam.beta_nought / np.sqrt(np.sin(np.radians(self.geometry.incidence(columns))))
        )

    def range_noise(self, columns: Array) -> Array:
        """The noise of each column in DN². It rises toward the edges as it does in a swath of 20,000 samples."""
        level_db = self.beam.noise_db + 2 * ((columns - self.width / 2) / 10_000) ** 2
        return np.asarray(10 ** (level_db / 10) * self.amplitude(columns) ** 2)

    def azimuth_noise(self, lines: Array) -> Array:
        """The factor on the range noise in each line. It rises with the steering angle, toward a burst's ends."""
        off_centre = (lines % self.lines_each - self.lines_each / 2) * self.beam.line_interval / 1.55
        return np.asarray(1 + 0.15 * self.has_bursts * off_centre**2)

    def annotated_noise(self, lines: Array) -> Image:
        """The noise that the annotation states, as linear sigma0 of shape (lines, width)."""
        across = self.range_noise(self.columns) / self.amplitude(self.columns) ** 2
        return np.outer(self.azimuth_noise(lines).astype(np.float32), across.astype(np.float32))
