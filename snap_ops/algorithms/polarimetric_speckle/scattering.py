"""The six scattering parameters of a C2 matrix, and how much speckle makes them vary."""

from functools import cached_property

import numpy as np

from snap_ops.algorithms.core import DB, Array, Image

PARAMETERS = ("ZDR_12", "ZDR_21", "Entropy", "Anisotropy", "Alpha", "Delta")
"""In the paper's order: a combination's digits count from 1."""
RANGES = dict(zip(PARAMETERS, (30.0, 30.0, 1.0, 1.0, 90.0, 180.0), strict=True))
"""The difference that counts as 1 in the published filter. The ratios have no range of their own."""

_DEGREES = 180 / np.pi
_TINY = 1e-7  # of the total power: keeps an empty channel's ratio, and a rank-1 matrix's entropy, finite


class Scattering:
    """The eigen-decomposition of averaged matrices in closed form. Each quantity is computed on request."""

    def __init__(self, c2: Image) -> None:
        self.span = np.maximum(c2[0] + c2[3], np.finfo(np.float32).tiny)
        shares = np.clip(c2, -self.span, self.span) / self.span
        self.first, self.second = np.maximum(shares[::3], _TINY)
        self.real, self.imaginary = shares[1:3]

    @cached_property
    def cross(self) -> Array:
        """|C12| squared, over the span squared."""
        return np.asarray(self.real**2 + self.imaginary**2)

    @cached_property
    def anisotropy(self) -> Array:
        """The difference of the eigenvalues over their sum."""
        return np.asarray(np.minimum(np.sqrt((self.first - self.second) ** 2 + 4 * self.cross), 1))

    @cached_property
    def shares(self) -> tuple[Array, Array]:
        """The eigenvalues over their sum."""
        return (1 + self.anisotropy) / 2, np.maximum((1 - self.anisotropy) / 2, _TINY)

    @cached_property
    def tilt(self) -> Array:
        """45 degrees less the alpha of the main eigenvector. The other's alpha is as far above 45."""
        return np.asarray(np.arctan2(self.first - self.second, 2 * np.sqrt(self.cross)) * (_DEGREES / 2))

    @cached_property
    def main_delta(self) -> Array:
        """The phase of the main eigenvector's second element against its first: minus the phase of C12."""
        return np.asarray(np.arctan2(self.imaginary, self.real) * -_DEGREES)

    def value(self, name: str) -> Image:
        """A parameter as PolSARpro defines it: ratios in dB, angles in degrees."""
        match name:
            case "ZDR_12" | "ZDR_21":
                result = np.log(self.first / self.second) * (DB if name == "ZDR_12" else -DB)
            case "Entropy":
                result = -sum(share * np.log2(share) for share in self.shares)
            case "Anisotropy":
                result = self.anisotropy
            case "Alpha":
                result = 45 - self.anisotropy * self.tilt
            case _:  # the other eigenvector's delta is half a turn away
                result = self.main_delta - np.copysign(180 * self.shares[1], self.main_delta)
        return np.asarray(result, np.float32)

    def variance(self, name: str) -> Image:
        """The parameter's variance times the looks, to first order, for complex Wishart matrices.

        For Delta it is that of `main_delta`.
        """
        coherence2 = np.clip(self.cross / (self.first * self.second), 1e-6, 0.999)
        mixing = np.maximum(1 - self.anisotropy**2, 1e-4)
        match name:
            case "ZDR_12" | "ZDR_21":
                result = (1 - coherence2) * (2 * DB**2)
            case "Entropy":  # its slope vanishes at equal eigenvalues, where the second order takes over
                result = mixing**2 * (np.log2(self.shares[0] / self.shares[1]) ** 2 / 8 + 0.01)
            case "Anisotropy":
                result = mixing**2 / 2
            case "Alpha":
                result = (self.tilt * mixing) ** 2 / 2 + mixing * (_DEGREES**2 / 8)
            case _:
                result = (1 / coherence2 - 1) * (_DEGREES**2 / 2)
        return np.asarray(result, np.float32)

    @property
    def span_variance(self) -> Image:
        """The span's variance over its squared mean, times the looks."""
        return np.asarray((1 + self.anisotropy**2) / 2, np.float32)


def parameter_maps(c2: Image) -> dict[str, Image]:
    """All six parameters. They are NaN where a matrix is missing or has no power."""
    with np.errstate(invalid="ignore"):
        usable = np.isfinite(c2).all(axis=0) & (c2[0] + c2[3] > 0)
    scattering = Scattering(np.where(usable, c2, np.float32(0)))
    return {name: np.where(usable, scattering.value(name), np.float32(np.nan)) for name in PARAMETERS}
