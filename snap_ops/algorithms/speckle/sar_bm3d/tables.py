"""The transforms, as matrices and frequency responses."""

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
    """Power response [level, low or high, DCT frequency] of the undecimated wavelet transform."""
    taps = np.array(pywt.Wavelet(WAVELET).dec_lo)
    phases = np.outer(np.pi * np.arange(size) / size, np.arange(len(taps)))
    responses, rest = [], np.ones(size)
    for level in range(LEVELS):
        low = np.minimum(np.abs(np.exp(1j * 2**level * phases) @ taps) ** 2 / 2, 1)
        responses.append([rest * low, rest * (1 - low)])
        rest = rest * low
    return np.array(responses).round(7).astype(np.float32)


def bases(correlation: tuple[float, float]) -> Array:
    """For the 8 x 8 DCT, then Haar: the matrix, its inverse, and each coefficient's share of speckle.

    The speckle's autocorrelation is taken to be a Gaussian through its values at lag 1, (down, across).
    """
    covariances = [toeplitz(float(lag_one) ** (np.arange(BLOCK) ** 2)) for lag_one in correlation]
    found = []
    for matrix in (_dct_matrix(BLOCK), np.vstack(pywt.wavedec(np.eye(BLOCK), "haar", axis=0))):
        down, across = (np.diag(matrix @ covariance @ matrix.T) for covariance in covariances)
        found.append([matrix.ravel(), matrix.T.ravel(), np.outer(down, across).ravel()])
    return np.array(found, np.float32)


DEPTH_DCT = np.ascontiguousarray(_dct_matrix(FIRST_GROUP), np.float32)
DEPTH_BANDS = _subband_responses(FIRST_GROUP)
PLANE_BANDS = np.einsum("lai,lbj->labij", _subband_responses(BLOCK), _subband_responses(BLOCK)).ravel()
WINDOW = np.outer(np.kaiser(BLOCK, 3), np.kaiser(BLOCK, 3)).astype(np.float32).ravel()
