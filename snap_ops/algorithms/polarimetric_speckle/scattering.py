"""The six scattering parameters of a C2 matrix, and their variances under speckle.

They are the two channel ratios, and the parameters of the dual-pol entropy/anisotropy/alpha decomposition as
PolSARpro defines them.
"""

from functools import cached_property

import numpy as np

from snap_ops.algorithms.core import DB, Array, Image

PARAMETERS = ("ZDR_12", "ZDR_21", "Entropy", "Anisotropy", "Alpha", "Delta")
"""In the paper's order: a combination's digits count from 1."""
RANGES = dict(zip(PARAMETERS, (30.0, 30.0, 1.0, 1.0, 90.0, 180.0), strict=True))
"""The difference that counts as 1 in the published filter. The ratios have no range of their own."""

_DEGREES = 180 / np.pi
_TINY = 1e-7
"""A fraction of the span. It keeps the ratio of an empty channel, and the entropy of a rank-1 matrix, finite."""


class Scattering:
    """The eigendecomposition of averaged C2 matrices, in closed form. Each quantity is computed on request.

    `c2` is shaped (4, rows, columns), and every quantity is shaped (rows, columns). The attributes `c11`,
    `c22`, `c12_real` and `c12_imag` are the elements divided by the span.
    """

    def __init__(self, c2: Image) -> None:
        self.span = np.maximum(c2[0] + c2[3], np.finfo(np.float32).tiny)
        normalised = np.clip(c2, -self.span, self.span) / self.span
        self.c11, self.c22 = np.maximum(normalised[::3], _TINY)
        self.c12_real, self.c12_imag = normalised[1:3]

    @cached_property
    def c12_squared(self) -> Array:
        """|C12| squared, over the span squared."""
        return np.asarray(self.c12_real**2 + self.c12_imag**2)

    @cached_property
    def anisotropy(self) -> Array:
        """The difference of the eigenvalues over their sum."""
        return np.asarray(np.minimum(np.sqrt((self.c11 - self.c22) ** 2 + 4 * self.c12_squared), 1))

    @cached_property
    def probabilities(self) -> tuple[Array, Array]:
        """The pseudo-probabilities p1 and p2: the eigenvalues divided by their sum."""
        return (1 + self.anisotropy) / 2, np.maximum((1 - self.anisotropy) / 2, _TINY)

    @cached_property
    def alpha_offset(self) -> Array:
        """45 degrees minus the alpha angle of the dominant eigenvector. The other eigenvector's is 45 plus this."""
        return np.asarray(np.arctan2(self.c11 - self.c22, 2 * np.sqrt(self.c12_squared)) * (_DEGREES / 2))

    @cached_property
    def main_delta(self) -> Array:
        """The dominant eigenvector's delta angle in degrees, which is minus the phase of C12."""
        return np.asarray(np.arctan2(self.c12_imag, self.c12_real) * -_DEGREES)

    def value(self, name: str) -> Image:
        """Return one of `PARAMETERS` as PolSARpro defines it, with ratios in dB and angles in degrees."""
        match name:
            case "ZDR_12" | "ZDR_21":
                result = np.log(self.c11 / self.c22) * (DB if name == "ZDR_12" else -DB)
            case "Entropy":
                result = -sum(p * np.log2(p) for p in self.probabilities)
            case "Anisotropy":
                result = self.anisotropy
            case "Alpha":
                result = 45 - self.anisotropy * self.alpha_offset
            case _:  # Delta. The other eigenvector's delta lies 180 degrees from the dominant one's.
                result = self.main_delta - np.copysign(180 * self.probabilities[1], self.main_delta)
        return np.asarray(result, np.float32)

    def variance(self, name: str) -> Image:
        """Return a parameter's variance times the number of looks, to first order, for complex Wishart matrices.

        For Delta this is the variance of `main_delta`.
        """
        coherence_squared = np.clip(self.c12_squared / (self.c11 * self.c22), 1e-6, 0.999)
        depolarisation = np.maximum(1 - self.anisotropy**2, 1e-4)
        match name:
            case "ZDR_12" | "ZDR_21":
                result = (1 - coherence_squared) * (2 * DB**2)
            case "Entropy":  # The slope vanishes at equal eigenvalues, so 0.01 stands for the second order.
                result = depolarisation**2 * (
                    np.log2(self.probabilities[0] / self.probabilities[1]) ** 2 / 8 + 0.01
                )
            case "Anisotropy":
                result = depolarisation**2 / 2
            case "Alpha":
                result = (self.alpha_offset * depolarisation) ** 2 / 2 + depolarisation * (_DEGREES**2 / 8)
            case _:
                result = (1 / coherence_squared - 1) * (_DEGREES**2 / 2)
        return np.asarray(result, np.float32)

    @property
    def span_variance(self) -> Image:
        """The span's variance over its squared mean, times the looks."""
        return np.asarray((1 + self.anisotropy**2) / 2, np.float32)


def parameter_maps(c2: Image) -> dict[str, Image]:
    """Return all six parameters by name, each shaped (rows, columns). They are NaN where a matrix has no power.

    Missing matrices give NaN too.
    """
    with np.errstate(invalid="ignore"):
        usable = np.isfinite(c2).all(axis=0) & (c2[0] + c2[3] > 0)
    scattering = Scattering(np.where(usable, c2, np.float32(0)))
    return {name: np.where(usable, scattering.value(name), np.float32(np.nan)) for name in PARAMETERS}
