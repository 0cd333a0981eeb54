"""Simulated single-look dual-polarised images of farm fields whose covariance matrices are known.

The speckle is circular complex Gaussian. It gets each field's covariance through the matrix's Cholesky factor.
"""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array, Image


class Cover(NamedTuple):
    """A field's scattering: total power (span), ratio of co- to cross-polarised power, and complex coherence."""

    span_db: float = 0.0
    ratio_db: float = 6.0
    coherence: float = 0.6
    phase_degrees: float = 40.0

    @property
    def matrix(self) -> tuple[float, float, float, float]:
        """C11, the real and imaginary parts of C12, and C22."""
        span = 10 ** (self.span_db / 10)
        ratio = 10 ** (self.ratio_db / 10)
        c11 = span * ratio / (1 + ratio)
        c22 = span / (1 + ratio)
        c12 = self.coherence * np.sqrt(c11 * c22) * np.exp(1j * np.radians(self.phase_degrees))
        return c11, c12.real, c12.imag, c22


_PHASES = tuple(Cover(phase_degrees=phase) for phase in (-140, -50, 0, 40, 130))
_RATIOS = tuple(Cover(ratio_db=ratio) for ratio in (0, 3, 6, 9, 12))
_POWERS = tuple(Cover(span_db=span) for span in (-12, -6, -3, 0, 5))

LANDSCAPES = {
    "mixed": (
        *_PHASES[:3],
        *_RATIOS[::2],
        Cover(-8, 10, 0.4, 170),
        Cover(5, 3, 0.85, -90),
        Cover(span_db=-4),
    ),
    "phase only": _PHASES,
    "ratio only": _RATIOS,
    "power only": _POWERS,
    # Natural ground correlates the co- and cross-polarised channels only weakly.
    "low coherence": tuple(
        Cover(*cover) for cover in ((-12, 9, 0.15, 0), (-4, 7, 0.2, 60), (0, 5, 0.25, -30), (2, 8, 0.3, 150))
    ),
}
"""Sets of covers for `field_matrices`. The name says in what the fields differ."""


def field_matrices(covers: tuple[Cover, ...], side: int, field_size: float = 32, seed: int = 0) -> Image:
    """The true matrices of a square image of polygonal (Voronoi) fields, each about `field_size` pixels across.

    The result has shape (4, side, side), in the order of `Cover.matrix`. Each cover gets about as many fields.
    """
    from scipy.spatial import KDTree

    random = np.random.default_rng(seed)
    cells = int(np.ceil(side / field_size))
    centres = (np.indices((cells, cells)).reshape(2, -1).T + random.random((cells**2, 2))) * field_size
    _, nearest = KDTree(centres).query(np.moveaxis(np.indices((side, side)), 0, -1))
    cover_of_field = random.permutation(np.arange(cells**2) % len(covers))
    matrices = np.array([cover.matrix for cover in covers], np.float32).T
    return np.ascontiguousarray(matrices[:, cover_of_field[nearest]])


def single_look(matrices: Image, seed: int = 0, correlation: float = 0.0) -> tuple[Array, Array]:
    """The co-polarised and cross-polarised complex images of fully developed speckle.

    `matrices` has shape (4, rows, columns), as from `field_matrices`. `correlation`, up to 0.7, is that of
    adjacent complex samples along both axes.
    """
    random = np.random.default_rng(seed)
    shape = (2, *matrices.shape[1:], 2)
    noise = random.standard_normal(shape, np.float32).view(np.complex64)[..., 0] * np.float32(0.5**0.5)
    if correlation:
        angle = np.arcsin(correlation * 2**0.5) / 2
        for axis in (1, 2):
            sides = np.roll(noise, 1, axis) + np.roll(noise, -1, axis)
            noise = float(np.cos(angle)) * noise + float(np.sin(angle) / 2**0.5) * sides
    c11, real, imaginary, c22 = matrices
    # The second row of the Cholesky factor.
    correlated = (real - 1j * imaginary) / np.sqrt(c11)
    independent = np.sqrt(np.maximum(c22 - np.abs(correlated) ** 2, 0))
    return np.sqrt(c11) * noise[0], correlated * noise[0] + independent * noise[1]


def errors(estimate: Image, truth: Image) -> tuple[float, float]:
    """The RMS error of the phase of C12 in degrees, and that of C11 and C22 in dB.

    Both arguments have shape (4, rows, columns), in the order of `Cover.matrix`.
    """
    phase_error = np.angle((estimate[1] + 1j * estimate[2]) * (truth[1] - 1j * truth[2]), deg=True)
    power_error = 10 * np.log10(estimate[::3] / truth[::3])
    return float(np.sqrt(np.mean(phase_error**2))), float(np.sqrt(np.mean(power_error**2)))
