"""The window means of Iqbal, Anghel and Datcu (2022), equations 1 and 4. Each channel is its (i, q)."""

from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core.sliding import window_means
from snap_ops.algorithms.kernel import Image

Parts: TypeAlias = tuple[Image, Image]


def amplitude_correlation(co: Image, cross: Image, size: int) -> Image:
    """r_c, the mean product of the amplitudes, from two intensities."""
    return window_means(np.sqrt(np.maximum(co, 0) * np.maximum(cross, 0)), size)


def reflection_symmetry(co: Parts, cross: Parts, size: int) -> Image:
    """The modulus of rho_c, from 0 to 1. It is near 0 on a surface with reflection symmetry."""
    (a, b), (c, d) = co, cross
    real, imaginary = window_means(a * c + b * d, size), window_means(b * c - a * d, size)
    # Adding 0 times the other channel leaves out the pixels that only one of them has.
    powers = window_means(a * a + b * b + 0 * c, size) * window_means(c * c + d * d + 0 * a, size)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.minimum(np.sqrt((real * real + imaginary * imaginary) / powers), 1))
