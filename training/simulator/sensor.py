"""The simulated sensor and processor: viewing geometry, thermal noise, speckle, noise removal and calibration."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from snap_ops.algorithms.core import from_db
from snap_ops.algorithms.kernel import Array
from snap_ops.simulate.sentinel1.modes import MODES, Beam
from training.simulator.grid import Draws, Grid

_PROFILE_POINTS = 4096  # entries across the swath in the table of the noise
_SCANSAR_BEAMS = tuple(Beam("", end, (-26.5, -28, -26.5), 0.0) for end in (0.3, 0.55, 0.78, 1.0))


@dataclass(frozen=True)
class Swath:
    """The viewing geometry of a scene."""

    mode: str
    """EW or IW of Sentinel-1, or ScanSAR for the wide beams of Radarsat."""
    polarisation: str
    width: float
    """The width of the swath in km."""
    angles: tuple[float, float]
    """The incidence at near and far range, in degrees."""
    look: float
    """The direction of increasing range in the image, in radians."""
    centre: float
    """The distance in km from the swath's near edge to the scene's centre."""

    @classmethod
    def draw(cls, draws: Draws, extent: float) -> "Swath":
        """Draw a geometry for a scene whose longer side is `extent` km."""
        # An IW swath is too narrow for a scene of 300 km.
        probabilities = [0.7, 0.2, 0.1] if extent < 300 else [0.88, 0, 0.12]
        mode = str(draws.choice(["EW", "IW", "ScanSAR"], p=probabilities))
        width, angles = {"EW": (415, (19, 46.5)), "IW": (255, (30, 46)), "ScanSAR": (500, (20, 49.5))}[mode]
        if draws.chance(0.1):  # the pixel size or the angles are stated wrongly
            width = max(width * draws.log_uniform(0.25, 2), extent)
        polarisation = "VV" if draws.chance(0.7 if mode == "IW" else 0.06) else "HH"
        look = draws.integers(4) * np.pi / 2 if draws.chance(0.65) else draws.uniform(0, 2 * np.pi)
        centre = width / 2 + draws.uniform(-1, 1) * max(width - extent, 20) / 2
        return cls(mode, polarisation, width, angles, look, centre)

    def across(self, grid: Grid) -> Array:
        """The position across the swath, from 0 at near range to 1 at far range."""
        return (grid.along(self.look) + self.centre) / self.width

    def incidence(self, grid: Grid) -> Array:
        """The incidence angle of each cell, in degrees."""
        across = np.clip(self.across(grid), 0, 1)
        near, far = self.angles
        return near + (far - near) * (across + 0.2 * across * (1 - across))


@dataclass(frozen=True)
class Measurement:
    """A scene as a product holds it, after the radar and the processor."""

    power: Array
    """Linear sigma0 with shape (2, rows, columns)."""
    floor: Array
    """The mean thermal noise that is left in the cross-polarised channel. It is negative if too much was removed."""
    noise_free: bool
    """Whether the product states that its noise was removed by a fit."""


def measure(sigma0: Array, grid: Grid, swath: Swath, looks: float, speckle: Draws) -> Measurement:
    """Add thermal noise and speckle, then remove the noise as one of several processors would.

    Parameters
    ----------
    sigma0 : array of shape (2, rows, columns)
        The true linear sigma0 in both channels.
    grid : Grid
        Its generator draws the processing, which must be the same for the two grids of one scene.
    swath : Swath
        The viewing geometry.
    looks : float
        The equivalent number of looks of a cell.
    speckle : Draws
        The generator of the speckle, which differs between the two grids.
    """
    draws = grid.draws
    across = np.clip(swath.across(grid), 0, 1)
    beam, range_noise, scalloping = _thermal_noise(grid, swath, across)
    noise = range_noise * scalloping

    def for_each_beam(deviation: float) -> Array:
        return draws.normal(0, deviation, 8).astype(np.float32)[beam]

    beam_gain = for_each_beam(draws.uniform(0, 0.2))  # dB
    antenna_ripple = draws.uniform(0, 0.25) * np.sin(across * draws.uniform(10, 40))
    gain = beam_gain + antenna_ripple
    ripple = np.sin(across * draws.uniform(20, 70) + draws.uniform(0, 7))
    processing = draws.choice(["fitted", "annotated", "flattened", "none"], p=[0.3, 0.25, 0.3, 0.15])
    if processing == "fitted":
        error = draws.uniform(0, 0.04)
        floor = noise * (for_each_beam(error) + 0.5 * error * ripple) + for_each_beam(4e-5)
    elif processing == "annotated":
        error = draws.uniform(0.03, 0.15)
        scale = 1 + for_each_beam(error) + 0.5 * error * ripple - (beam == 0) * draws.uniform(-0.3, 0.3)
        floor = noise - scale * (range_noise if draws.chance(0.6) else noise)
    elif processing == "flattened":  # the mean noise is added back, as in the AI4Arctic data set
        level = float(from_db(np.array(draws.uniform(-30.7, -26))))
        beam_levels = level * from_db(for_each_beam(draws.uniform(0, 0.35)))
        floor = beam_levels + draws.uniform(0, 0.04) * noise * ripple
    else:
        floor = noise
    if draws.chance(0.15) and processing != "none":  # the subswaths' borders are misplaced by a little
        shift = draws.normal(0, 0.7) / swath.width
        misplaced = _noise_profile(swath.mode, across + shift)[1] - _noise_profile(swath.mode, across)[1]
        floor = floor + noise * np.clip(1 - from_db(misplaced), -1, 1) / max(grid.footprint, 1)
    co_floor = noise if processing != "fitted" and draws.chance(0.4) else floor
    total = (sigma0 * from_db(gain) + noise) * speckle.standard_gamma(looks, sigma0.shape, np.float32) / looks
    power = total - noise + np.array([co_floor, floor])
    if processing == "flattened" and draws.chance(0.7):
        # Such processors also reduce the speckle of the noise.
        expected = sigma0[1] * from_db(gain)
        speckle_factor = np.minimum((expected + floor) / (expected + noise), 1)
        power[1] = expected + floor + speckle_factor * (total[1] - expected - noise)
    calibration = from_db(draws.normal(0, 0.55) + draws.normal(0, 0.55, (2, 1, 1))).astype(np.float32)
    if draws.chance(0.04):  # gamma0
        calibration = calibration / np.cos(np.radians(swath.incidence(grid)))
    noise_free = processing == "fitted" and draws.chance(0.5)
    return Measurement((power * calibration).astype(np.float32), floor, noise_free)


def _thermal_noise(grid: Grid, swath: Swath, across: Array) -> tuple[Array, Array, Array]:
    """Each cell's subswath, the noise by range in linear sigma0, and its factor along the track."""
    draws = grid.draws
    beam, mean, bowl, depth = _noise_profile(swath.mode, across)
    beam = beam.astype(int)
    # A beam's noise is bowl-shaped in range. The bowl's depth changed with the version of ESA's processor.
    level = mean + draws.normal(0, 1.7 if swath.mode == "ScanSAR" else 0.8) + draws.uniform(0.4, 1.1) * bowl
    burst = draws.uniform(17, 22)
    phase = (grid.along(swath.look + np.pi / 2) / burst + draws.random(8, np.float32)[beam]) % 1
    scalloping = 1 + draws.uniform(0.5, 1.5) * depth * ((2 * phase - 1) ** 2 - 1 / 3)
    return beam, from_db(level), scalloping


def _noise_profile(mode: str, across: Array) -> Array:
    """Four images: the beam, its mean noise in dB, the departure from that, and the depth of its scalloping."""
    return _noise_table(mode).take(np.rint(across * (_PROFILE_POINTS - 1)).astype(int), axis=1, mode="clip")


@cache
def _noise_table(mode: str) -> Array:
    """The four rows of `_noise_profile`, at evenly spaced positions across the swath."""
    beams = _SCANSAR_BEAMS if mode == "ScanSAR" else MODES[mode].beams
    positions = np.linspace(0, 1, _PROFILE_POINTS)
    profile = np.empty((4, _PROFILE_POINTS), np.float32)
    start = 0.0
    for index, beam in enumerate(beams):
        inside = (positions >= start) & (positions <= beam.end)
        mean = np.mean(beam.noise_db)
        spline = CubicSpline(np.linspace(start, beam.end, len(beam.noise_db)), beam.noise_db)
        profile[:, inside] = np.broadcast_arrays(
            index, mean, spline(positions[inside]) - mean, beam.scalloping
        )
        start = beam.end
    return profile
