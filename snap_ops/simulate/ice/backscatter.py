"""What the surfaces of a simulated sea return, in dB.

Nothing here is the classifier's: the ocean follows another model function, and the ice is drawn from ranges.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.polynomial.legendre import legval
from numpy.polynomial.polynomial import polyval

from snap_ops.algorithms.kernel import Array
from snap_ops.simulate.ice.scene import Surface

_REFERENCE_INCIDENCE = 35.0

# Bounds of uniform draws for C-band in winter: co-polarised level and slope, cross-polarised level and slope,
# and texture.
_RANGES = {
    Surface.CALM_LEAD: ((-29, -23.5), (-0.45, -0.2), (-37, -32), (-0.2, 0), (0.3, 1.2)),
    Surface.YOUNG_ICE: ((-15.5, -11.5), (-0.25, -0.08), (-29, -25.5), (-0.15, 0), (0.5, 1.3)),
    Surface.LEVEL_ICE: ((-20, -16), (-0.36, -0.2), (-33.5, -30), (-0.3, -0.08), (0.4, 1.3)),
    Surface.DEFORMED_ICE: ((-13.5, -9), (-0.24, -0.1), (-23.5, -18.5), (-0.15, 0), (0.8, 1.5)),
    Surface.LAND: ((-13, -6), (-0.2, -0.05), (-21, -13), (-0.1, 0), (1.5, 3)),
}


@dataclass(frozen=True)
class Signature:
    """Levels at 35° incidence, slopes for each degree, and the deviation of the texture."""

    co: float
    co_slope: float
    cross: float
    cross_slope: float
    texture: float

    def at(self, incidence: Array, cross: bool) -> Array:
        level, slope = (self.cross, self.cross_slope) if cross else (self.co, self.co_slope)
        return np.asarray(level + slope * (incidence - _REFERENCE_INCIDENCE))


def draw_signatures(rng: np.random.Generator) -> dict[Surface, Signature]:
    """Marginal ice is young ice that waves have broken: a little brighter, and with hardly any texture."""
    drawn = {kind: Signature(*(rng.uniform(*span) for span in spans)) for kind, spans in _RANGES.items()}
    young, (co, cross) = drawn[Surface.YOUNG_ICE], rng.uniform(0, 1.2, 2).tolist()
    drawn[Surface.MARGINAL_ICE] = Signature(
        young.co + co, young.co_slope, young.cross + cross, young.cross_slope, rng.uniform(0.15, 0.35)
    )
    return drawn


@dataclass(frozen=True)
class Ocean:
    """The wind's direction from the radar's in radians, and this scene's departures from the models in dB."""

    direction: float
    co_bias: float
    cross_bias: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Ocean":
        return cls(rng.uniform(0, 2 * np.pi), rng.uniform(-0.7, 0.7), rng.uniform(-1, 1))

    def at(self, wind: Array, incidence: Array, polarisation: str) -> Array:
        if polarisation[0] != polarisation[1]:
            return np.asarray(cross_polarised_s1(wind, incidence) + self.cross_bias)
        vv = cmod_ifr2(wind, incidence, self.direction) + self.co_bias
        return vv if polarisation == "VV" else vv - polarisation_ratio(incidence, self.direction)


def cross_polarised_s1(wind: Array, incidence: Array) -> Array:
    """HV or VH after Ifremer's model for all modes of Sentinel-1 (`gmf_s1_v2`), which blends two power laws."""
    light = 2.137554e-6 * wind ** (2.473953 - 0.002857751 * incidence)
    strong = polyval(incidence, (6.540586e-5, -2.438451e-6, 2.876983e-8))
    strong = strong * wind ** polyval(incidence, (1.145091, 0.03418288, -4.797154e-4))
    light_weight = 1 / (1 + np.exp(0.2325709 * (wind - 12.39717)))
    strong_weight = 1 / (1 + np.exp(-0.2166726 * (wind - 12.22863)))
    return np.asarray(10 * np.log10(light_weight * light + strong_weight * strong))


def cmod_ifr2(wind: Array, incidence: Array, direction: float) -> Array:
    """VV after Quilfen and others 1998. Direction 0 is upwind."""
    x, angle, speed = (incidence - 36) / 19, (incidence - 38) / 20, (np.clip(wind, 3, 25) - 14) / 11
    isotropic = legval(x, (-2.437597, -1.5670307, 0.3708242, -0.040590))
    isotropic = isotropic + legval(x, (0.404678, 0.188397, -0.027262)) * np.sqrt(wind)
    upwind = chebval(angle, (0.064650, 0.086350, -0.058450))
    upwind = upwind + speed * chebval(angle, (0.054500, 0.055100, -0.096100))
    by_speed = (
        (0.412754, 0.121785, -0.024333),
        (0.072163, -0.062954, 0.015958),
        (-0.069514, -0.062945, 0.035538),
        (0.023049, 0.074654, -0.014713),
    )
    crosswind = chebval(speed, np.array([chebval(angle, row) for row in by_speed]), tensor=False)
    harmonics = 1 + upwind * np.cos(direction) + np.tanh(crosswind) * np.cos(2 * direction)
    return np.asarray(10 * (isotropic + np.log10(harmonics)))


def polarisation_ratio(incidence: Array, direction: float) -> Array:
    """VV over HH after Mouche and others 2005."""
    up = 0.00650704 * np.exp(0.128983 * incidence) + 0.992839
    across = 0.00782194 * np.exp(0.121405 * incidence) + 0.992839
    down = 0.00598416 * np.exp(0.140952 * incidence) + 0.992885
    ratio = (up + down + 2 * across) / 4 + (up - down) / 2 * np.cos(direction)
    return np.asarray(10 * np.log10(ratio + (up + down - 2 * across) / 4 * np.cos(2 * direction)))
