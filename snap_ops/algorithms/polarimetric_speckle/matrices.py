"""C2 matrices as four planes: C11, the real and the imaginary part of C12, and C22."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image

ELEMENTS = ("C11", "C12_real", "C12_imag", "C22")


def covariance(first: Array, second: Array) -> Image:
    """The single-look matrices of two complex channels. C12 is first * conj(second), as in SNAP."""
    a, b, c, d = (np.asarray(part, np.float32) for z in (first, second) for part in (z.real, z.imag))
    with np.errstate(over="ignore", invalid="ignore"):
        return np.stack([a * a + b * b, a * c + b * d, b * c - a * d, c * c + d * d])


def as_planes(matrices: Array) -> Image:
    """From complex matrices shaped (rows, columns, 2, 2)."""
    c12 = matrices[..., 0, 1]
    return np.array([matrices[..., 0, 0].real, c12.real, c12.imag, matrices[..., 1, 1].real], np.float32)


def as_matrices(c2: Image) -> Array:
    """The reverse of `as_planes`."""
    c12 = c2[1] + 1j * c2[2]
    return np.stack([c2[0], c12, c12.conj(), c2[3]], axis=-1).reshape(*c12.shape, 2, 2)


def has_data(c2: Image) -> Array:
    """Where the matrix is finite and not zero. SNAP and PolSARpro fill their margins with zeros."""
    return np.asarray(np.isfinite(c2).all(axis=0) & ((c2[0] != 0) | (c2[3] != 0)))


def make_semidefinite(c2: Image) -> None:
    """Raise negative powers to zero, and shorten C12 where the coherence exceeds 1. Its phase stays.

    A mean of semi-definite matrices needs this only for rounding, but a noise-subtracted input needs more.
    """
    np.maximum(c2[::3], 0, out=c2[::3])
    limit = np.sqrt(c2[0]) * np.sqrt(c2[3]) * np.float32(1 - 1e-6)
    length = np.sqrt(np.square(c2[1], dtype=np.float64) + np.square(c2[2], dtype=np.float64))
    over = length > limit
    c2[1:3, over] *= limit[over] / length[over]
