"""What the wind makes of open water in C-band, in dB.

VV is the mean over wind directions of CMOD5.N (Hersbach 2008), HH follows through Thompson's polarisation
ratio, and the cross-polarised channel is after Zhang and Perrie (2012).
"""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from snap_ops.algorithms.kernel import Array, Image

_CALM_CROSS, _CROSS_SLOPE = -35.65, 0.58
_THOMPSON = 0.8  # published values lie between 0.6 and 1
_WINDS = np.geomspace(1, 30, 200)  # m/s; the model saturates beyond
_ANGLES = np.linspace(15, 60, 451)
_LEVELS = np.linspace(-40, 5, 901)


def cross_polarised(wind: Array) -> Array:
    return _CROSS_SLOPE * wind + _CALM_CROSS


def cross_polarised_wind(cross: Array) -> Array:
    """The inverse of `cross_polarised`."""
    return np.maximum((cross - _CALM_CROSS) / _CROSS_SLOPE, 0)


def co_polarised(wind: Array, incidence: Array, polarisation: str) -> Image:
    """HH or VV for winds in m/s and angles in degrees."""
    return _tables(polarisation)[0][_nearest(incidence, _ANGLES), _nearest(np.log(wind), np.log(_WINDS))]


def wind_speed(co: Array, incidence: Array, polarisation: str) -> Image:
    """The inverse of `co_polarised`. It reads too high upwind, and too low across the wind."""
    return _tables(polarisation)[1][_nearest(incidence, _ANGLES), _nearest(co, _LEVELS)]


def _nearest(values: Array, nodes: Array) -> Array:
    position = (values - float(nodes[0])) * float(1 / (nodes[1] - nodes[0]))
    return np.asarray(np.fmin(np.fmax(position + 0.5, 0), len(nodes) - 1), np.int32)


@cache
def _tables(polarisation: str) -> tuple[Image, Image]:
    levels = _cmod5n(_WINDS, _ANGLES[:, None])
    if polarisation == "HH":
        squared = np.tan(np.radians(_ANGLES[:, None])) ** 2
        levels += 20 * np.log10((1 + _THOMPSON * squared) / (1 + 2 * squared))
    winds = [np.interp(_LEVELS, np.maximum.accumulate(row), _WINDS) for row in levels]
    return levels.astype(np.float32), np.array(winds, np.float32)


def _cmod5n(wind: Array, incidence: Array) -> Array:
    """The model's term B0."""
    x = (incidence - 40) / 25
    s, knee = polyval(x, (0.1103, 0.0159)) * wind, polyval(x, (0.4971, -0.725))
    rise = 1 / (1 + np.exp(-np.maximum(s, knee)))
    rise *= (s / np.maximum(s, knee)) ** (knee * (1 - rise))
    level = polyval(x, (-0.6878, -0.7957, 0.338, -0.1728)) + 0.004 * x * wind
    return np.asarray(10 * (level + polyval(x, (6.7329, 2.7713, -2.2885)) * np.log10(rise)))
