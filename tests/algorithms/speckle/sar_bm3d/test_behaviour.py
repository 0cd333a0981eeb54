import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.ndimage import gaussian_filter
from skimage.data import camera

from snap_ops.algorithms.speckle.sar_bm3d import HALO, sar_bm3d, speckle_correlation
from snap_ops.errors import InputError


def speckle(shape, looks, seed=0):
    return np.random.default_rng(seed).gamma(looks, 1 / looks, shape).astype(np.float32)


def correlated_speckle(shape, sigma):
    """Four looks. The intensity's correlation at lag 1 is exp(-1 / (2 sigma^2))."""
    fields = np.random.default_rng(0).normal(size=(8, *shape))
    power = np.sum(gaussian_filter(fields, (0, *sigma), mode="wrap") ** 2, axis=0)
    return power / power.mean()


@pytest.mark.parametrize(("looks", "log_domain_bm3d"), [(1, 25.09), (4.4, 29.83)])
def test_psnr_is_no_lower_than_log_domain_bm3d_on_the_same_pixels(looks, log_domain_bm3d):
    truth = camera()[60:316, 130:386] + 5.0
    error = np.sqrt(sar_bm3d(truth**2 * speckle(truth.shape, looks), looks)) - truth
    assert 10 * np.log10(255**2 / np.mean(error**2)) >= log_domain_bm3d


@pytest.mark.parametrize("correlation", [(0, 0), (0.5, 0.5)])
def test_a_tile_with_its_halo_equals_the_whole(correlation):
    image = speckle((330, 320), 4) * np.linspace(0.5, 2, 320, dtype=np.float32) - 0.3
    image[150:160, :170] = np.nan
    whole = sar_bm3d(image, 4, correlation=correlation)
    padded = np.pad(image, HALO, constant_values=np.nan)
    for y, x in [(0, 0), (141, 158), (293, 7)]:
        tile = padded[y : y + 37 + 2 * HALO, x : x + 41 + 2 * HALO]
        keep = np.s_[HALO:-HALO, HALO:-HALO]
        found = sar_bm3d(tile, 4, origin=(y - HALO, x - HALO), keep=keep, correlation=correlation)
        np.testing.assert_allclose(found, whole[y : y + 37, x : x + 41], atol=1e-6)


@pytest.mark.parametrize("looks", [1, 4.4, 10])
def test_a_signal_far_under_a_subtracted_noise_floor_keeps_its_mean(looks):
    image = 1.1 * speckle((160, 160), looks) - 1
    filtered = sar_bm3d(image, looks)
    assert filtered.mean() == pytest.approx(image.mean(), rel=0.03)
    assert filtered.std() < image.std() / 10


@pytest.mark.parametrize("stated_looks", [1, 4, 30])
def test_the_mean_is_kept_among_holes_even_with_the_wrong_looks(stated_looks):
    image = np.where(speckle((96, 96), 1, seed=1) < 0.4, np.nan, speckle((96, 96), 4))
    assert np.nanmean(sar_bm3d(image, stated_looks)) == pytest.approx(np.nanmean(image), rel=0.005)


@pytest.mark.parametrize("value", [0, 1e-12, 0.03, 4e9, -0.002])
def test_a_constant_survives(value):
    np.testing.assert_allclose(sar_bm3d(np.full((21, 50), value), 1), value, rtol=1e-4)


def test_memory_order_does_not_matter():
    image = speckle((30, 40), 4)
    np.testing.assert_array_equal(sar_bm3d(np.asfortranarray(image), 4), sar_bm3d(image, 4))


def test_a_ship_stays_and_digs_no_hole_in_the_sea():
    image = speckle((96, 96), 4.4)
    image[40:42, 50] = 1e5
    filtered = sar_bm3d(image, 4.4)
    np.testing.assert_allclose(filtered[40:42, 50], 1e5, rtol=0.1)
    assert filtered.min() > 0.25
    filtered[33:49, 43:58] = 1
    assert 0.7 < filtered.min() < filtered.max() < 1.5


@given(
    arrays(
        np.float64,
        array_shapes(min_dims=2, max_dims=2, max_side=20),
        elements=st.sampled_from([np.nan, 0, -1, 1e-9, 0.5, 1, 4e9]),
    ),
    st.sampled_from([0.3, 1, 4.4, 1e4]),
)
def test_any_image_keeps_its_mask_and_gains_no_infinity(image, looks):
    np.testing.assert_array_equal(np.isfinite(sar_bm3d(image, looks)), np.isfinite(image))


def test_correlation_is_measured_on_each_axis_despite_edges():
    scene = np.kron(speckle((4, 4), 1), np.ones((70, 70)))
    found = speckle_correlation([scene * correlated_speckle(scene.shape, (1.0, 0.7))])
    np.testing.assert_allclose(found, np.exp(-0.5 / np.array([1.0, 0.7]) ** 2), atol=0.06)
    assert max(speckle_correlation([scene * speckle(scene.shape, 4)])) < 0.05
    assert speckle_correlation([np.ones((64, 64)), np.ones((3, 3))]) == (0, 0)


def test_knowing_the_correlation_removes_far_more_speckle():
    image = correlated_speckle((128, 128), (0.95, 0.95))
    informed = sar_bm3d(image, 4, correlation=speckle_correlation([image]))
    assert informed.var() < sar_bm3d(image, 4).var() / 5


def test_real_grd_speckle(real_data):
    image = tifffile.imread(real_data / "s1-iw-grd-homogeneous" / "grd_image_hom.tiff").astype(float) ** 2
    filtered = sar_bm3d(image, 4.4, correlation=speckle_correlation([image]))
    assert filtered.mean() == pytest.approx(image.mean(), rel=0.005)
    assert filtered.mean() ** 2 / filtered.var() > 80


@pytest.mark.parametrize(
    ("shape", "looks", "correlation"), [((5,), 1, (0, 0)), ((5, 5), 0, (0, 0)), ((5, 5), 1, (1, 0))]
)
def test_bad_arguments_are_refused(shape, looks, correlation):
    with pytest.raises(InputError):
        sar_bm3d(np.ones(shape), looks, correlation=correlation)
