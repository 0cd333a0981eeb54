"""What each surface returns in C-band, and how cells are compared with that."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from snap_ops.algorithms.kernel import Array

REFERENCE_INCIDENCE = 35.0
CALM, YOUNG, LEVEL, DEFORMED = "calm_water", "young_ice", "level_ice", "deformed_ice"
CLASS_OF = {CALM: 0, YOUNG: 1, LEVEL: 2, DEFORMED: 2}
WATER, THICK = "water", "thick_ice"
"""Labels of training areas that are broader than a surface."""


@dataclass(frozen=True)
class Signature:
    """Levels in dB at 35° incidence, their slopes for each degree, and their scatter in dB."""

    co: float
    co_slope: float
    cross: float
    cross_slope: float
    co_spread: float = 1.2
    cross_spread: float = 1.5
    correlation: float = 0.6

    def at(self, incidence: Array) -> tuple[Array, Array]:
        offset = incidence - REFERENCE_INCIDENCE
        return self.co + self.co_slope * offset, self.cross + self.cross_slope * offset


Signatures: TypeAlias = Mapping[str, Signature]

PUBLISHED: Signatures = {
    CALM: Signature(-26.2, -0.29, -33.6, -0.13, 2.0, 2.0, 0.3),
    YOUNG: Signature(-12.6, -0.13, -27.3, -0.04),
    LEVEL: Signature(-17.2, -0.33, -32.1, -0.28),
    DEFORMED: Signature(-11.0, -0.17, -20.7, -0.06),
}
"""HH and HV of J. Lohse's classifier for Belgica Bank in spring 2022."""


@dataclass(frozen=True)
class Knowledge:
    """What a scene's classification starts from, and what it hands on to other scenes."""

    signatures: Signatures
    sea_offset: float = 0.0
    """How much brighter the sea's cross-polarised channel is than its model, in dB."""
    polarisation: str = "HH"
    user_supplied: frozenset[str] = frozenset()
    """The surfaces whose signatures come from the user, through polygons, a file or a level."""

    def start(self, surface: str) -> Signature:
        """Also for a surface that training has left out."""
        return self.signatures.get(surface, PUBLISHED[surface])
