"""The dual-polarisation correlations of Iqbal, Anghel and Datcu (2022), equations 1 and 4.

Each function averages over the sliding windows of `size` pixels that lie inside its images, so the result has
`size` - 1 fewer rows and columns.
"""

from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core.sliding import window_means
from snap_ops.algorithms.kernel import Image

Parts: TypeAlias = tuple[Image, Image]
"""The real and the imaginary part of a channel's samples."""


def amplitude_correlation(co: Image, cross: Image, size: int) -> Image:
    """r_c, the mean product of the two channels' amplitudes, from their linear intensities."""
    return window_means(np.sqrt(np.maximum(co, 0) * np.maximum(cross, 0)), size)


def reflection_symmetry(co: Parts, cross: Parts, size: int) -> Image:
    """|rho_c|, the coherence of the two channels, from 0 to 1. It is near 0 under reflection symmetry."""
    co_i, co_q = co
    cross_i, cross_q = cross
    real = window_means(co_i * cross_i + co_q * cross_q, size)
    imaginary = window_means(co_q * cross_i - co_i * cross_q, size)
    # Adding 0 times the other channel leaves out the pixels that only one of them has.
    powers = window_means(co_i * co_i + co_q * co_q + 0 * cross_i, size)
    powers *= window_means(cross_i * cross_i + cross_q * cross_q + 0 * co_i, size)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.minimum(np.sqrt((real * real + imaginary * imaginary) / powers), 1))
