"""The C-band backscatter of each surface of a simulated sea, in dB.

The ocean follows geophysical model functions: CMOD-IFR2 for VV (Quilfen and others 1998), the polarisation ratio
of Mouche and others (2005) for HH, and Ifremer's `gmf_s1_v2` for HV and VH. Ice and land fall linearly in dB with
the incidence angle, with levels and slopes that are drawn at random for each scene.

None of this is shared with the ice classifier, so that simulated scenes are an independent test of it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.polynomial.legendre import legval
from numpy.polynomial.polynomial import polyval

from snap_ops.algorithms.kernel import Array
from snap_ops.simulate.ice.scene import Surface

_REFERENCE_INCIDENCE = 35.0  # degrees

# The bounds of the uniform distribution of each field of `Signature`, in its order, for C-band in winter.
_RANGES = {
    Surface.CALM_LEAD: ((-29, -23.5), (-0.45, -0.2), (-37, -32), (-0.2, 0), (0.3, 1.2)),
    Surface.YOUNG_ICE: ((-15.5, -11.5), (-0.25, -0.08), (-29, -25.5), (-0.15, 0), (0.5, 1.3)),
    Surface.LEVEL_ICE: ((-20, -16), (-0.36, -0.2), (-33.5, -30), (-0.3, -0.08), (0.4, 1.3)),
    Surface.DEFORMED_ICE: ((-13.5, -9), (-0.24, -0.1), (-23.5, -18.5), (-0.15, 0), (0.8, 1.5)),
    Surface.LAND: ((-13, -6), (-0.2, -0.05), (-21, -13), (-0.1, 0), (1.5, 3)),
}


@dataclass(frozen=True)
class Signature:
    """The backscatter of one type of ice, or of land."""

    co: float
    """The co-polarised sigma0 at 35° incidence, in dB."""
    co_slope: float
    """Its change with the incidence angle, in dB per degree."""
    cross: float
    """The cross-polarised sigma0 at 35° incidence, in dB."""
    cross_slope: float
    texture: float
    """The standard deviation of the texture, in dB."""

    def at(self, incidence: Array, cross: bool) -> Array:
        """The cross-polarised or co-polarised sigma0 in dB, without texture, at incidence angles in degrees."""
        level = self.cross if cross else self.co
        slope = self.cross_slope if cross else self.co_slope
        return np.asarray(level + slope * (incidence - _REFERENCE_INCIDENCE))


def draw_signatures(rng: np.random.Generator) -> dict[Surface, Signature]:
    """Draw one scene's signature for each surface that does not depend on the wind."""
    signatures = {}
    for surface, ranges in _RANGES.items():
        signatures[surface] = Signature(*(rng.uniform(low, high) for low, high in ranges))
    # Marginal ice is young ice that waves have broken. It is a little brighter, and has hardly any texture.
    young = signatures[Surface.YOUNG_ICE]
    co_excess, cross_excess = rng.uniform(0, 1.2, 2).tolist()
    signatures[Surface.MARGINAL_ICE] = Signature(
        co=young.co + co_excess,
        co_slope=young.co_slope,
        cross=young.cross + cross_excess,
        cross_slope=young.cross_slope,
        texture=rng.uniform(0.15, 0.35),
    )
    return signatures


@dataclass(frozen=True)
class Ocean:
    """The wind direction of one scene's ocean, and its departures from the model functions."""

    direction: float
    """The angle between the wind and the radar's look, in radians. 0 is upwind."""
    co_bias: float  # dB
    cross_bias: float  # dB

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Ocean":
        return cls(rng.uniform(0, 2 * np.pi), rng.uniform(-0.7, 0.7), rng.uniform(-1, 1))

    def at(self, wind: Array, incidence: Array, polarisation: str) -> Array:
        """Sigma0 in dB, for wind speeds in m/s and incidence angles in degrees that broadcast together."""
        if polarisation[0] != polarisation[1]:
            return np.asarray(cross_polarised_s1(wind, incidence) + self.cross_bias)
        vv = cmod_ifr2(wind, incidence, self.direction) + self.co_bias
        return vv if polarisation == "VV" else vv - polarisation_ratio(incidence, self.direction)


def cross_polarised_s1(wind: Array, incidence: Array) -> Array:
    """HV or VH sigma0 in dB, from Ifremer's model `gmf_s1_v2` for all modes of Sentinel-1.

    `wind` is in m/s and `incidence` in degrees. The model blends a power law for light winds with one for strong.
    """
    light = 2.137554e-6 * wind ** (2.473953 - 0.002857751 * incidence)
    strong_scale = polyval(incidence, (6.540586e-5, -2.438451e-6, 2.876983e-8))
    strong_exponent = polyval(incidence, (1.145091, 0.03418288, -4.797154e-4))
    strong = strong_scale * wind**strong_exponent
    light_weight = 1 / (1 + np.exp(0.2325709 * (wind - 12.39717)))
    strong_weight = 1 / (1 + np.exp(-0.2166726 * (wind - 12.22863)))
    return np.asarray(10 * np.log10(light_weight * light + strong_weight * strong))


def cmod_ifr2(wind: Array, incidence: Array, direction: float) -> Array:
    """VV sigma0 in dB, from the model function CMOD-IFR2 (Quilfen and others 1998).

    `wind` is in m/s and `incidence` in degrees. `direction` is in radians, and 0 is upwind.
    """
    # The arguments of the Legendre and Chebyshev series, each scaled to about -1 to 1.
    x = (incidence - 36) / 19
    angle = (incidence - 38) / 20
    speed = (np.clip(wind, 3, 25) - 14) / 11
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
    """The ratio of VV to HH in dB (Mouche and others 2005). The arguments are as for `cmod_ifr2`."""
    upwind = 0.00650704 * np.exp(0.128983 * incidence) + 0.992839
    crosswind = 0.00782194 * np.exp(0.121405 * incidence) + 0.992839
    downwind = 0.00598416 * np.exp(0.140952 * incidence) + 0.992885
    # A Fourier series in the direction, through those three values.
    mean = (upwind + downwind + 2 * crosswind) / 4
    first_harmonic = (upwind - downwind) / 2 * np.cos(direction)
    second_harmonic = (upwind + downwind - 2 * crosswind) / 4 * np.cos(2 * direction)
    return np.asarray(10 * np.log10(mean + first_harmonic + second_harmonic))
