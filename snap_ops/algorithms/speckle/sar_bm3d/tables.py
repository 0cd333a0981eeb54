"""SAR-BM3D's transforms, as matrices and frequency responses."""

import numpy as np
import pywt
from scipy.fft import dct
from scipy.linalg import toeplitz

from snap_ops.algorithms.kernel import Array
from snap_ops.algorithms.speckle.sar_bm3d.geometry import BLOCK, FIRST_GROUP

WAVELET = "db4"
LEVELS = 3


def _dct_matrix(size: int) -> Array:
    return np.asarray(dct(np.eye(size), axis=0, norm="ortho"))


def _subband_responses(size: int) -> Array:
    """Return the undecimated wavelet transform's power responses, indexed [level, low or high pass, DCT frequency]."""
    taps = np.array(pywt.Wavelet(WAVELET).dec_lo)
    phases = np.outer(np.pi * np.arange(size) / size, np.arange(len(taps)))
    responses = []
    rest = np.ones(size)
    for level in range(LEVELS):
        low = np.minimum(np.abs(np.exp(1j * 2**level * phases) @ taps) ** 2 / 2, 1)
        responses.append([rest * low, rest * (1 - low)])
        rest = rest * low
    return np.array(responses).round(7).astype(np.float32)


def bases(correlation: tuple[float, float]) -> Array:
    """Return the two block transforms, the 8 x 8 DCT and the Haar transform, in an array shaped (2, 3, 64).

    Each has its matrix, the inverse, and the relative speckle variance of each coefficient. The speckle's
    autocorrelation is taken to be a Gaussian through `correlation`, its values at lag 1 (down, across).
    """
    covariances = [toeplitz(float(lag_one) ** (np.arange(BLOCK) ** 2)) for lag_one in correlation]
    transforms = []
    for matrix in (_dct_matrix(BLOCK), np.vstack(pywt.wavedec(np.eye(BLOCK), "haar", axis=0))):
        down = np.diag(matrix @ covariances[0] @ matrix.T)
        across = np.diag(matrix @ covariances[1] @ matrix.T)
        transforms.append([matrix.ravel(), matrix.T.ravel(), np.outer(down, across).ravel()])
    return np.array(transforms, np.float32)


# "Depth" is the axis along a group, and "plane" stands for the two axes of a block.
DEPTH_DCT = np.ascontiguousarray(_dct_matrix(FIRST_GROUP), np.float32)
DEPTH_BANDS = _subband_responses(FIRST_GROUP)
PLANE_BANDS = np.einsum("lai,lbj->labij", _subband_responses(BLOCK), _subband_responses(BLOCK)).ravel()
# A Kaiser window tapers each block when the blocks are aggregated, which hides their borders.
WINDOW = np.outer(np.kaiser(BLOCK, 3), np.kaiser(BLOCK, 3)).astype(np.float32).ravel()
