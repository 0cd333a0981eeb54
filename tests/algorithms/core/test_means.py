"""Block and sliding means against plain numpy and scipy."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from snap_ops.algorithms.core.block_means import block_majorities, block_means, block_sums, joint_sums
from snap_ops.algorithms.core.sliding import blurred, weighted_sums, window_means, window_moments


def holed(shape, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.gamma(4, 0.25, shape).astype(np.float32)
    values[rng.random(shape) < 0.1], values[rng.random(shape) < 0.02] = np.nan, np.inf
    return values


@given(
    st.integers(1, 30), st.integers(1, 40), st.integers(1, 7), st.integers(1, 7), st.sampled_from([0, 0.5, 1])
)
def test_block_means_of_any_shape(rows, columns, height, width, coverage):
    values = holed((rows, columns))
    means = block_means(values, (height, width), coverage)
    assert means.shape == (-(-rows // height), -(-columns // width))
    for y, x in np.ndindex(means.shape):
        block = values[y * height : (y + 1) * height, x * width : (x + 1) * width]
        valid = block[np.isfinite(block)]
        enough = valid.size > max(coverage * height * width - 0.5, 0)
        assert means[y, x] == pytest.approx(valid.mean() if enough else np.nan, rel=1e-5, nan_ok=True)


def test_float64_keeps_dark_water_beside_a_ship():
    values = np.full((64, 64), 1e-3, np.float32)
    values[0] = 1e6
    assert block_sums(values, 64, np.float64)[0][0, 0] - 64e6 == pytest.approx(63 * 64e-3, rel=1e-5)


@pytest.mark.parametrize("size", [2, 3])
def test_joint_sums_take_the_pixels_that_both_channels_have(size):
    co, cross, left_out = holed((12, 18)), holed((12, 18), 1), holed((12, 18), 2) > 1.5
    both = np.isfinite(co + cross) & ~left_out
    expected = [block_sums(np.where(both, each, np.nan), size)[0] for each in (co, cross, both)]
    np.testing.assert_allclose(joint_sums(co, cross, left_out, size), expected, rtol=1e-6)


@pytest.mark.parametrize(("size", "width"), [(1, 5), (5, 7), (5, 45), (17, 40)])
def test_window_means_leave_no_data_out_and_keep_it(size, width):
    values = holed((25, width))
    windows = np.ma.masked_invalid(sliding_window_view(values, (size, size)))
    plain, centres = windows.mean(axis=(2, 3)).filled(np.nan), windows.data[..., size // 2, size // 2]
    np.testing.assert_allclose(window_means(values, size, fill=True), plain, rtol=1e-5)
    np.testing.assert_allclose(
        window_means(values, size), np.where(np.isfinite(centres), plain, centres), rtol=1e-5
    )


def test_window_variances_are_unbiased():
    values = holed((20, 37))
    windows = np.ma.masked_invalid(sliding_window_view(values, (5, 5)))
    np.testing.assert_allclose(window_moments(values, 5)[1], windows.var(axis=(2, 3), ddof=1), rtol=1e-4)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-6), (np.float64, 1e-14)])
def test_weighted_sums_have_the_precision_of_their_taps(dtype, tolerance):
    values, taps = np.random.default_rng(0).random((9, 21), np.float32), np.array([1, 2, 4, 3, 0.5], dtype)
    plain = ndimage.correlate(values.astype(float), np.outer(taps, taps), mode="constant")
    np.testing.assert_allclose(weighted_sums(values, taps), plain, rtol=tolerance)


def test_blurring_fills_gaps_without_bias():
    values = np.where(np.isfinite(holed((20, 20))), np.float32(3), np.float32("nan"))
    np.testing.assert_allclose(blurred(values, 2), 3, rtol=1e-6)


def test_the_quick_majority_of_four_is_the_counted_one():
    values = np.array(list(itertools.product([0, 1, 2, np.nan], repeat=4)), np.float32)
    counted = block_majorities(values, 4, 1, [0, 1, 2])
    np.testing.assert_array_equal(block_majorities(values.reshape(-1, 2), 2, 2, [0, 1, 2]), counted)
