"""Geophysical model functions: the C-band backscatter of open water, in dB, by wind speed and incidence angle.

VV is the mean over wind directions of CMOD5.N (Hersbach 2008). HH follows from it through Thompson's
polarisation ratio. The cross-polarised channel is Ifremer's model for Sentinel-1 EW (`gmf_s1_v3_ew_rec`).
All coefficients here are published ones. Winds are in m/s and angles in degrees.
"""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import expit

from snap_ops.algorithms.kernel import Array, Image

_THOMPSON_ALPHA = 0.8  # the parameter of the polarisation ratio; published values lie between 0.6 and 1
# The nodes of the look-up tables:
_WINDS = np.geomspace(1, 30, 400)  # m/s; the co-polarised model saturates in a stronger wind
_ANGLES = np.linspace(15, 60, 451)  # degrees, in steps of 0.1
_LEVELS = np.linspace(-50, 5, 1101)  # dB, in steps of 0.05


def backscatter(wind: Array, incidence: Array, polarisation: str) -> Image:
    """The sea's sigma0 in dB, averaged over the wind directions.

    Parameters
    ----------
    wind : array
        The wind speed in m/s. It is limited to the range from 1 to 30.
    incidence : array that broadcasts with `wind`
        The incidence angle in degrees. It is limited to the range from 15 to 60.
    polarisation : "HH", "HV", "VV" or "VH"
        The two cross-polarised channels share one model.
    """
    levels, _ = _tables(polarisation)
    return levels[_nearest(incidence, _ANGLES), _nearest(np.log(wind), np.log(_WINDS))]


def wind_speed(level: Array, incidence: Array, polarisation: str) -> Image:
    """The wind speed in m/s at which the sea has a sigma0 of `level` dB. This is the inverse of `backscatter`.

    The wind direction is ignored, so from HH and VV the speed is too high when the radar looks upwind, and too
    low when it looks across the wind. The result has the broadcast shape of `level` and `incidence`.
    """
    _, winds = _tables(polarisation)
    return winds[_nearest(incidence, _ANGLES), _nearest(level, _LEVELS)]


def cmod5n(wind: Array, incidence: Array) -> Array:
    """The isotropic term B0 of CMOD5.N: VV sigma0 in dB, for winds in m/s and incidence angles in degrees."""
    # The names x, s, s0, a3 and gamma are those of the published model.
    x = (incidence - 40) / 25
    s = polyval(x, (0.1103, 0.0159)) * wind
    s0 = polyval(x, (0.4971, -0.725))
    a3 = expit(np.maximum(s, s0))
    a3 *= (s / np.maximum(s, s0)) ** (s0 * (1 - a3))  # below s0, a power law replaces the logistic function
    gamma = polyval(x, (6.7329, 2.7713, -2.2885))
    log_level = polyval(x, (-0.6878, -0.7957, 0.338, -0.1728)) + 0.004 * x * wind
    return np.asarray(10 * (log_level + gamma * np.log10(a3)))


def cross_polarised_ew(wind: Array, incidence: Array) -> Array:
    """Ifremer's model of HV or VH sigma0 in dB, for winds in m/s and incidence angles in degrees.

    It blends two power laws of the wind speed, for light and for strong winds, which meet near 15 m/s.
    """
    light = 3.50334e-6 * wind ** polyval(incidence, (2.548676, -0.00904253))
    strong = polyval(incidence, (4.14269e-5, -1.662092e-6, 2.43311e-8))
    strong = strong * wind ** polyval(incidence, (1.277315, 0.03813904, -6.506765e-4))
    light_weight = expit(-0.2522917 * (wind - 15.33937))
    strong_weight = expit(0.2425990 * (wind - 15.20306))
    return np.asarray(10 * (light_weight * np.log10(light) + strong_weight * np.log10(strong)))


def _nearest(values: Array, nodes: Array) -> Array:
    """The index of the nearest of the evenly spaced `nodes` for each value. NaN gives 0."""
    position = (values - float(nodes[0])) * float(1 / (nodes[1] - nodes[0]))
    return np.asarray(np.fmin(np.fmax(position + 0.5, 0), len(nodes) - 1), np.int32)


@cache
def _tables(polarisation: str) -> tuple[Image, Image]:
    """Two look-up tables: the level in dB by angle and wind speed, and the wind speed by angle and level."""
    angles = _ANGLES[:, None]
    is_cross = polarisation[0] != polarisation[1]
    levels = cross_polarised_ew(_WINDS, angles) if is_cross else cmod5n(_WINDS, angles)
    if polarisation == "HH":
        tan_squared = np.tan(np.radians(angles)) ** 2
        levels += 20 * np.log10((1 + _THOMPSON_ALPHA * tan_squared) / (1 + 2 * tan_squared))
    # The running maximum makes each row monotonic, so that it can be inverted.
    winds = [np.interp(_LEVELS, np.maximum.accumulate(row), _WINDS) for row in levels]
    return levels.astype(np.float32), np.array(winds, np.float32)
