"""The signatures of the surfaces: their C-band backscatter in both channels against the incidence angle.

As in J. Lohse's classifier, each level in dB is linear in the angle, with a slope of its own for each surface.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from snap_ops.algorithms.kernel import Array

REFERENCE_INCIDENCE = 35.0  # degrees; a signature's levels are given at this angle

CALM = "calm_water"
YOUNG = "young_ice"
LEVEL = "level_ice"
DEFORMED = "deformed_ice"
CLASS_OF = {CALM: 0, YOUNG: 1, LEVEL: 2, DEFORMED: 2}
"""The value of `Ice_Class` for each surface."""

# Training areas may also have these labels, each of which covers more than one surface.
WATER = "water"
THICK = "thick_ice"


@dataclass(frozen=True)
class Signature:
    """The distribution of one surface's backscatter in the co- and the cross-polarised channel.

    `co` and `cross` are the mean levels in dB at 35° incidence, and the slopes are in dB for each degree. The
    spreads are standard deviations in dB, and `correlation` is that between the two levels.
    """

    co: float
    co_slope: float
    cross: float
    cross_slope: float
    co_spread: float = 1.2
    cross_spread: float = 1.5
    correlation: float = 0.6

    def at(self, incidence: Array) -> tuple[Array, Array]:
        """The mean co- and cross-polarised levels in dB, at incidence angles in degrees of any shape."""
        offset = incidence - REFERENCE_INCIDENCE
        return self.co + self.co_slope * offset, self.cross + self.cross_slope * offset


Signatures: TypeAlias = Mapping[str, Signature]

PUBLISHED: Signatures = {
    CALM: Signature(-26.2, -0.29, -33.6, -0.13, 2.0, 2.0, 0.3),
    YOUNG: Signature(-12.6, -0.13, -27.3, -0.04),
    LEVEL: Signature(-17.2, -0.33, -32.1, -0.28),
    DEFORMED: Signature(-11.0, -0.17, -20.7, -0.06),
}
"""The HH and HV signatures of J. Lohse's classifier for Belgica Bank in spring 2022."""


@dataclass(frozen=True)
class SignatureSet:
    """A set of signatures, from which a scene's fit starts, or which a fit hands on to other scenes."""

    signatures: Signatures
    sea_offset: float = 0.0
    """How much brighter the sea's cross-polarised channel is than its model, in dB."""
    polarisation: str = "HH"
    user_supplied: frozenset[str] = frozenset()
    """The surfaces whose signatures come from the user, through polygons, a file or a level."""

    def start(self, surface: str) -> Signature:
        """The signature of a surface, or the published one if this set lacks the surface."""
        return self.signatures.get(surface, PUBLISHED[surface])
