"""The kernels against SAR-BM3D written plainly: float64, exact logarithms, a real undecimated transform."""

import numpy as np
import pytest
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage
from scipy.special import gamma

from snap_ops.algorithms.speckle.sar_bm3d import sar_bm3d
from snap_ops.algorithms.speckle.sar_bm3d.shrinkage import shrink_wavelets, shrink_wiener
from snap_ops.algorithms.speckle.sar_bm3d.tables import bases

DCT = fft.dct(np.eye(8), axis=0, norm="ortho")
WINDOW = np.outer(np.kaiser(8, 3), np.kaiser(8, 3))


def haar(size):
    return np.vstack(pywt.wavedec(np.eye(size), "haar", axis=0))


def white_noise_power(size):
    """What unit white noise, mirrored, leaves in the low and high band of each level, coarsest first."""
    impulses = np.pad(np.eye(size), ((0, size), (0, 0)), "symmetric")
    levels = [pywt.swt(impulses, "db4", level, axis=0, norm=True)[0] for level in (3, 2, 1)]
    return [{"a": np.sum(low**2) / (2 * size), "d": np.sum(high**2) / (2 * size)} for low, high in levels]


def plain_wavelets(group, share):
    variance = share * np.mean(group**2)
    mirrored = np.pad(group, [(0, size) for size in group.shape], "symmetric")
    approximation, *levels = pywt.swtn(mirrored, "db4", 3, trim_approx=True, norm=True)
    impulse = np.zeros(mirrored.shape)
    impulse[0, 0, 0] = 1
    response = pywt.swtn(impulse, "db4", 3, trim_approx=True, norm=True)
    for bands, responses, deep, wide in zip(
        levels, response[1:], *map(white_noise_power, (16, 8)), strict=True
    ):
        for key, band in bands.items():
            noise = variance * deep[key[0]] * wide[key[1]] * wide[key[2]]
            gain = max(0, 1 - noise / np.mean(band**2))
            band *= gain
            responses[key] *= gain
    gains = np.abs(fft.fftn(pywt.iswtn(response, "db4", norm=True)))[:16, :8, :8]
    return pywt.iswtn([approximation, *levels], "db4", norm=True)[:16, :8, :8], variance * np.sum(gains**2)


def plain_wiener(group, pilot, share, plane):
    def transform(values, deep, plane):
        return np.tensordot(deep, plane @ values @ plane.T, 1)

    variance = share * np.einsum("ui,vj,ij->uv", plane**2, plane**2, np.mean(group**2, axis=0))
    power = transform(pilot, haar(32), plane) ** 2
    gains = power / (power + variance)
    left = np.sum(variance * gains**2)
    gains[0, 0, 0] = 1
    return transform(gains * transform(group, haar(32), plane), haar(32).T, plane.T), left


def plain_group(amplitudes, pilots, y, x, looks, count):
    def mismatch(blocks):
        ratio = blocks[y - 16 : y + 16, x - 16 : x + 16] / blocks[y, x]
        return np.fmin(ratio + 1 / ratio, 200)

    distance = (2 * looks - 1) * np.log(mismatch(amplitudes)).sum(axis=(2, 3))
    if pilots is not None:
        distance += looks * (mismatch(pilots**2) - 2).sum(axis=(2, 3))
    distance[16, 16] = -np.inf
    rows, columns = np.unravel_index(np.argsort(distance, axis=None)[:count], distance.shape)
    return rows + y - 16, columns + x - 16


def filled(group):
    return np.where(np.isnan(group), np.nanmean(group, axis=(1, 2), keepdims=True), group)


def plain_pass(amplitude, pilot, looks):
    share = 1 - (gamma(looks + 0.5) / gamma(looks)) ** 2 / looks
    amplitudes = sliding_window_view(amplitude, (8, 8))
    pilots = None if pilot is None else sliding_window_view(pilot, (8, 8))
    sums, weights = np.zeros((2, *amplitude.shape))
    for y in range(20, amplitude.shape[0] - 24, 4):
        for x in range(20, amplitude.shape[1] - 24, 4):
            places = plain_group(amplitudes, pilots, y, x, looks, 16 if pilot is None else 32)
            group = amplitudes[places]
            if pilot is None:
                estimate, variance = plain_wavelets(filled(group), share)
            else:
                plane = haar(8) if (y + x) // 4 % 2 else DCT
                estimate, variance = plain_wiener(filled(group), filled(pilots[places]), share, plane)
                estimate *= np.sqrt(np.nansum(group**2) / np.sum(estimate[np.isfinite(group)] ** 2))
            weight = WINDOW * np.isfinite(group[0]).mean() ** 2 / variance
            for row, column, block in zip(*places, estimate, strict=True):
                sums[row : row + 8, column : column + 8] += weight * block
                weights[row : row + 8, column : column + 8] += weight
    return sums / np.where(np.isnan(amplitude), np.nan, weights)


def plain_sar_bm3d(intensity, looks):
    amplitude = np.pad(np.sqrt(intensity), 24, constant_values=np.nan)
    estimate = plain_pass(amplitude, plain_pass(amplitude, None, looks), looks)[24:-24, 24:-24] ** 2
    wanted, found = (ndimage.uniform_filter(each, 49, mode="constant") for each in (intensity, estimate))
    return estimate * wanted / found


@pytest.fixture
def groups():
    rng = np.random.default_rng(0)
    clean = np.tile(1 + 2.0 * (np.add.outer(np.arange(8), np.arange(8)) > 6), (32, 1, 1))
    clean[::3] += rng.random((8, 8))
    return clean * np.sqrt(rng.gamma(4, 1 / 4, clean.shape)), clean


def test_shrinking_in_the_dct_equals_shrinking_undecimated_wavelets(groups):
    expected, variance = plain_wavelets(groups[0][:16], 0.06)
    group = groups[0].astype(np.float32).ravel()
    left = shrink_wavelets(group, np.empty_like(group), 0.06, bases((0, 0))[0])
    np.testing.assert_allclose(group[:1024], expected.ravel(), atol=1e-4)
    assert left == pytest.approx(variance, rel=1e-4)


@pytest.mark.parametrize(("index", "plane"), [(0, DCT), (1, haar(8))])
def test_wiener_shrinkage(groups, index, plane):
    expected, variance = plain_wiener(*groups, 0.06, plane)
    group, pilot = (each.astype(np.float32).ravel() for each in groups)
    left = shrink_wiener(group, pilot, 0.06, bases((0, 0))[index])
    np.testing.assert_allclose(group, expected.ravel(), atol=1e-4)
    assert left == pytest.approx(variance, rel=1e-4)


def test_the_whole_filter():
    rows, columns = np.mgrid[:16, :24]
    truth = np.where(np.hypot(rows - 7, columns - 14) < 6, 0.2, 1) * (1 + columns / 30)
    noisy = truth * np.random.default_rng(1).gamma(3, 1 / 3, truth.shape)
    expected = plain_sar_bm3d(noisy, 3)
    # The fast logarithm swaps near-tied blocks, so the two agree closely, not exactly.
    difference = np.std(sar_bm3d(noisy, 3) / expected)
    assert difference < 0.05 * np.std(expected / truth)
