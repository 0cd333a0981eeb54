import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage, stats

from snap_ops.algorithms.coast import cfar
from snap_ops.algorithms.coast.field import NO_DATA, drop_specks, quantised, sobel_edges
from snap_ops.algorithms.coast.lines import pixel_lines
from snap_ops.algorithms.core import Scan
from snap_ops.formats.vector.geojson import split_at_antimeridian

SHAPES = st.tuples(st.integers(3, 14), st.integers(3, 14))


@given(
    arrays(np.int8, SHAPES, elements=st.sampled_from([-50, 50, 50, NO_DATA]), fill=st.nothing()),
    st.integers(0, 12),
)
def test_specks_go_as_with_labelled_pixels(field, area):
    expected = field.copy()
    for sign in (1, -1):
        labels, count = ndimage.label((np.sign(expected) == sign) & (expected != NO_DATA))
        beside = ndimage.maximum_filter((np.sign(expected) == -sign) & (expected != NO_DATA), 3)
        for part in (labels == label for label in range(1, count + 1)):
            if part.sum() < area and beside[part].any():
                expected[part] = -127 * sign
    drop_specks(field, float(area))
    np.testing.assert_array_equal(field, expected)


@given(arrays(np.int8, SHAPES, elements=st.sampled_from([-50, 50]), fill=st.nothing()))
def test_edges_are_scipys_sobel_on_the_land_side(field):
    land = (field > 0).astype(int)
    expected = (np.hypot(ndimage.sobel(land, 0), ndimage.sobel(land, 1)) > 0) & (field > 0)
    np.testing.assert_array_equal(sobel_edges(field), expected[1:-1, 1:-1])


def test_an_island_across_four_tiles_is_one_sub_pixel_ring():
    y, x = np.mgrid[:700, :700] + 0.5
    (ring,) = pixel_lines(quantised((100.3 - np.hypot(x - 500, y - 520)) / 4), Scan(1))
    assert (ring[0] == ring[-1]).all()
    assert abs(np.hypot(*(ring - [500, 520]).T) - 100.3).max() < 0.06


@pytest.mark.parametrize(
    ("family", "law"),
    [
        (cfar.GAMMA, stats.gamma(30, scale=1e-3)),
        (cfar.INVERSE_GAMMA, stats.invgamma(12)),
        (cfar.BURR, stats.burr12(6, 3, scale=50)),
    ],
)
def test_each_family_finds_its_own_quantile(family, law):
    fit = cfar.fit_upper_tail(family, law.rvs(400_000, random_state=0), 1e-3)
    assert law.sf(fit.threshold) == pytest.approx(1e-3, rel=0.15)


def test_the_doppler_threshold_is_two_sigma_from_the_water():
    assert cfar.doppler_threshold(-60, 10, 0.02275) == pytest.approx(40, abs=0.01)


def test_a_line_is_cut_each_time_it_crosses_the_antimeridian():
    parts = split_at_antimeridian(np.array([[179.0, 0], [-177, 4], [179, 8]]))
    assert [part.tolist() for part in parts] == [
        [[179, 0], [180, 1]],
        [[-180, 1], [-177, 4], [-180, 7]],
        [[180, 7], [179, 8]],
    ]
