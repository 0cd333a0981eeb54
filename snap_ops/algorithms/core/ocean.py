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

_THOMPSON = 0.8  # published values lie between 0.6 and 1
_WINDS = np.geomspace(1, 30, 400)  # the co-polarised model saturates beyond
_ANGLES = np.linspace(15, 60, 451)
_LEVELS = np.linspace(-50, 5, 1101)


def backscatter(wind: Array, incidence: Array, polarisation: str) -> Image:
    """The sea's sigma0 in dB, in HH, HV, VV or VH."""
    levels, _ = _tables(polarisation)
    return levels[_nearest(incidence, _ANGLES), _nearest(np.log(wind), np.log(_WINDS))]


def wind_speed(level: Array, incidence: Array, polarisation: str) -> Image:
    """The inverse of `backscatter`. From HH and VV it reads too high upwind, and too low across the wind."""
    _, winds = _tables(polarisation)
    return winds[_nearest(incidence, _ANGLES), _nearest(level, _LEVELS)]


def cmod5n(wind: Array, incidence: Array) -> Array:
    """The term B0 of CMOD5.N, in dB."""
    x = (incidence - 40) / 25
    s = polyval(x, (0.1103, 0.0159)) * wind
    knee = polyval(x, (0.4971, -0.725))
    rise = expit(np.maximum(s, knee))
    rise *= (s / np.maximum(s, knee)) ** (knee * (1 - rise))
    level = polyval(x, (-0.6878, -0.7957, 0.338, -0.1728)) + 0.004 * x * wind
    return np.asarray(10 * (level + polyval(x, (6.7329, 2.7713, -2.2885)) * np.log10(rise)))


def cross_polarised_ew(wind: Array, incidence: Array) -> Array:
    """Ifremer's model in dB. It blends two power laws of the wind, which meet near 15 m/s."""
    light = 3.50334e-6 * wind ** polyval(incidence, (2.548676, -0.00904253))
    strong = polyval(incidence, (4.14269e-5, -1.662092e-6, 2.43311e-8))
    strong = strong * wind ** polyval(incidence, (1.277315, 0.03813904, -6.506765e-4))
    light_weight = expit(-0.2522917 * (wind - 15.33937))
    strong_weight = expit(0.2425990 * (wind - 15.20306))
    return np.asarray(10 * (light_weight * np.log10(light) + strong_weight * np.log10(strong)))


def _nearest(values: Array, nodes: Array) -> Array:
    position = (values - float(nodes[0])) * float(1 / (nodes[1] - nodes[0]))
    return np.asarray(np.fmin(np.fmax(position + 0.5, 0), len(nodes) - 1), np.int32)


@cache
def _tables(polarisation: str) -> tuple[Image, Image]:
    """The level by angle and wind, and the wind by angle and level."""
    angles = _ANGLES[:, None]
    is_cross = polarisation[0] != polarisation[1]
    levels = cross_polarised_ew(_WINDS, angles) if is_cross else cmod5n(_WINDS, angles)
    if polarisation == "HH":
        squared = np.tan(np.radians(angles)) ** 2
        levels += 20 * np.log10((1 + _THOMPSON * squared) / (1 + 2 * squared))
    winds = [np.interp(_LEVELS, np.maximum.accumulate(row), _WINDS) for row in levels]
    return levels.astype(np.float32), np.array(winds, np.float32)
