"""C2 covariance matrices, stored as float32 arrays shaped (4, rows, columns) in linear power.

The four planes are C11, the real part of C12, the imaginary part of C12, and C22.
"""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image

ELEMENTS = ("C11", "C12_real", "C12_imag", "C22")


def covariance(first: Array, second: Array) -> Image:
    """Return the single-look matrices of two complex channels. C12 is first * conj(second), as in SNAP."""
    i1 = np.asarray(first.real, np.float32)
    q1 = np.asarray(first.imag, np.float32)
    i2 = np.asarray(second.real, np.float32)
    q2 = np.asarray(second.imag, np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        c11 = i1 * i1 + q1 * q1
        c12_real = i1 * i2 + q1 * q2
        c12_imag = q1 * i2 - i1 * q2
        c22 = i2 * i2 + q2 * q2
    return np.stack([c11, c12_real, c12_imag, c22])


def as_planes(matrices: Array) -> Image:
    """Convert complex matrices shaped (rows, columns, 2, 2) to four real planes."""
    c12 = matrices[..., 0, 1]
    return np.array([matrices[..., 0, 0].real, c12.real, c12.imag, matrices[..., 1, 1].real], np.float32)


def as_matrices(c2: Image) -> Array:
    """Convert four real planes to complex Hermitian matrices shaped (rows, columns, 2, 2)."""
    c12 = c2[1] + 1j * c2[2]
    return np.stack([c2[0], c12, c12.conj(), c2[3]], axis=-1).reshape(*c12.shape, 2, 2)


def has_data(c2: Image) -> Array:
    """Mark the pixels whose matrix is finite and not zero. SNAP and PolSARpro fill their margins with zeros."""
    return np.asarray(np.isfinite(c2).all(axis=0) & ((c2[0] != 0) | (c2[3] != 0)))


def make_semidefinite(c2: Image) -> None:
    """Make the matrices positive semi-definite, in place.

    Negative powers become zero. Where the coherence exceeds 1, the magnitude of C12 is reduced and its phase
    is kept. A mean of semi-definite matrices needs this only for rounding errors, but noise-subtracted input
    can be further off.
    """
    np.maximum(c2[::3], 0, out=c2[::3])
    limit = np.sqrt(c2[0]) * np.sqrt(c2[3]) * np.float32(1 - 1e-6)
    magnitude = np.sqrt(np.square(c2[1], dtype=np.float64) + np.square(c2[2], dtype=np.float64))
    too_large = magnitude > limit
    c2[1:3, too_large] *= limit[too_large] / magnitude[too_large]
