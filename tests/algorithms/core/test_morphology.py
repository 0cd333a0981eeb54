"""Morphology, against `scipy.ndimage`."""

import numpy as np
import pytest
from scipy import ndimage

from snap_ops.algorithms.core.morphology import closing, dilate, opening, window_extremes

VALUES = np.random.default_rng(0).gamma(4, size=(40, 90)).astype(np.float32)


@pytest.mark.parametrize("side", [1, 3, 7, 51])
def test_the_sliding_maximum(side):
    np.testing.assert_array_equal(
        window_extremes(VALUES, side, np.maximum), ndimage.maximum_filter(VALUES, side)
    )


@pytest.mark.parametrize("radius", [0, 2, 60])
def test_dilation(radius):
    mask = VALUES > 11
    expected = ndimage.maximum_filter(mask, 2 * radius + 1, mode="constant")
    np.testing.assert_array_equal(dilate(mask, radius), expected, strict=True)


@pytest.mark.parametrize("shape", [(3, 4), (0, 4)])
def test_a_mask_without_pixels_stays_so(shape):
    mask = np.zeros(shape, bool)
    np.testing.assert_array_equal(dilate(mask), mask, strict=True)


def test_opening_and_closing():
    np.testing.assert_array_equal(opening(VALUES, 5), ndimage.grey_opening(VALUES, 5))
    np.testing.assert_array_equal(closing(VALUES, 5), ndimage.grey_closing(VALUES, 5))


def test_a_closing_neither_fills_nor_spreads_no_data():
    holed = np.where(VALUES > 11, np.nan, VALUES)
    np.testing.assert_array_equal(np.isnan(closing(holed, 5)), np.isnan(holed))
