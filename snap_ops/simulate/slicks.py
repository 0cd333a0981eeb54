"""A simulated image of a sea with oil slicks, with and without speckle, for assessing speckle filters."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.simulate.speckle.correlated import Speckle

SEA_DB = -18.0
"""The median sigma0 of the clean sea."""
SLICKS = ((8.0, 14.0), (5.0, 5.0), (3.0, 2.0), (2.0, 3.0))
"""Damping in dB and largest half-width in pixels: a seep's main slick, a branch and two faint streaks."""


class SlickScene(NamedTuple):
    """Linear sigma0 without and with speckle, and the damping by oil in dB."""

    truth: Image
    speckled: Image
    damping: Image


def simulate_slicks(
    size: int = 512, *, looks: float = 4.4, correlation: float = 0.55, seed: int = 0
) -> SlickScene:
    """Winding slicks of several widths on a sea with wind patches (1 dB) and swell (0.4 dB, 20 pixels).

    Parameters
    ----------
    size : int
        The image's side, in pixels.
    looks, correlation : float
        The speckle's equivalent number of looks, and its correlation between neighbours, up to 0.7. The
        defaults are those of Sentinel-1 IW GRDH.
    seed : int
        The same seed gives the same scene.

    Returns
    -------
    SlickScene
        `truth` and `speckled` as linear sigma0, and the `damping` by oil in dB.

    Examples
    --------
    >>> from snap_ops.simulate.slicks import simulate_slicks
    >>> round(float(simulate_slicks(128).damping.max()))
    8
    """
    rng = np.random.default_rng(seed)
    rows, columns = np.indices((size, size)) - size / 2
    heading = rng.uniform(0, np.pi)
    swell_phase = (rows * np.cos(heading) + columns * np.sin(heading)) * 2 * np.pi / 20
    wind_db = _smooth_field(rng, size, 40)
    swell_db = 0.4 * np.sin(swell_phase + 2 * _smooth_field(rng, size, 25))
    sea_db = SEA_DB + wind_db + swell_db
    damping = np.max([depth * _ribbon(rng, rows, columns, width) for depth, width in SLICKS], axis=0)
    truth = (10 ** ((sea_db - damping) / 10)).astype(np.float32)
    speckle = Speckle(size, looks, correlation, (seed,)).rows(np.arange(size))
    return SlickScene(truth, truth * speckle, damping.astype(np.float32))


def _smooth_field(rng: np.random.Generator, size: int, scale: float) -> Array:
    """A Gaussian random field with a standard deviation of about 1, which is smooth over `scale` pixels."""
    from scipy.ndimage import gaussian_filter

    smoothed = gaussian_filter(rng.normal(size=(size, size)), scale, mode="wrap")
    return np.asarray(smoothed * 2 * np.sqrt(np.pi) * scale)  # this restores the variance


def _ribbon(rng: np.random.Generator, rows: Array, columns: Array, half_width: float) -> Array:
    """A mask that is 1 inside a winding, tapering, frayed ribbon and 0 outside. Its edge is about two pixels wide."""
    size = len(rows)
    heading = rng.uniform(0, np.pi)
    along = (rows * np.cos(heading) + columns * np.sin(heading)) / size
    across = columns * np.cos(heading) - rows * np.sin(heading) + rng.uniform(-0.25, 0.25) * size
    across += 0.06 * size * np.sin(rng.uniform(6, 12) * along + rng.uniform(0, 2 * np.pi))
    width = half_width * (1 - (along / 0.45) ** 4) * np.exp(0.25 * _smooth_field(rng, size, 5))
    return np.asarray(0.5 + 0.5 * np.tanh(width - np.abs(across)))
