"""Windows, tiles and samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snap_ops.algorithms.core import (
    Scan,
    Window,
    array_pixels,
    fill_tiles,
    fullest_region,
    reduce_tiles,
    sample_pixels,
    spread_strips,
    spread_tiles,
)
from snap_ops.algorithms.core.block_means import block_means

IMAGE = np.arange(20 * 30, dtype=np.float32).reshape(20, 30)
places, sizes = st.integers(-40, 40), st.integers(1, 40)


@given(places, places, sizes, sizes)
def test_a_window_may_leave_the_array(x, y, width, height):
    window, framed = Window(x, y, width, height), np.pad(IMAGE, 80, constant_values=np.nan)
    np.testing.assert_array_equal(array_pixels(IMAGE)(window), framed[window.shift(80, 80).slices])


@pytest.mark.parametrize("scan", [None, Scan(3)])
def test_equal_parts_cover_a_window_once(scan):
    window = Window(3, 2, 25, 17)
    parts = window.split(4, 3)
    assert sum(part.width * part.height for part in parts) == 25 * 17
    out = fill_tiles(np.zeros(window.shape), array_pixels(IMAGE), parts, scan)
    np.testing.assert_array_equal(out, IMAGE[window.slices])


def test_reduced_tiles_join_as_the_whole_would_reduce():
    values = np.random.default_rng(0).random((500, 2500), np.float32)
    read = array_pixels(values)
    (joined,) = reduce_tiles(
        Scan(2), Window.of(values.shape), (7, 7), lambda w: [block_means(read(w), 7)], ""
    )
    np.testing.assert_array_equal(joined, block_means(values, 7))


@given(st.integers(1, 30_000), st.integers(1, 30_000))
def test_samples_are_few_distinct_inside_and_on_both_sides(width, height):
    image = Window(5, 9, width, height)
    for sample in (spread_tiles(image, 64, 36), spread_strips(image, 16, 36)):
        assert 0 < len(set(sample)) == len(sample) <= 36
        assert all(image.contains(window) and not window.is_empty for window in sample)
        assert height < 500 or sample[0].y < image.y + height / 2 < sample[-1].bottom


def test_a_sample_looks_further_in_a_nearly_empty_scene():
    values = np.full((2000, 2000), np.nan, np.float32)
    values[:100, :100] = 2
    assert set(sample_pixels(array_pixels(values), Window.of(values.shape))) == {2}


def test_the_fullest_region_is_the_middle_unless_that_is_empty():
    values = np.ones((700, 700), np.float32)
    assert fullest_region(array_pixels(values), Window.of(values.shape), 100) == (300, 300, 100, 100)
    values[:, 150:] = 0
    assert fullest_region(array_pixels(values), Window.of(values.shape), 100) == (0, 300, 100, 100)
