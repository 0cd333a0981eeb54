import math

import numpy as np
import pytest
from skimage import data, filters
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from snap_ops.algorithms import metrics
from snap_ops.errors import InputError

PAIRED = [metrics.psnr, metrics.mssim, metrics.edge_correlation, metrics.edge_preservation_index]


@pytest.fixture(scope="module")
def pair():
    truth = data.camera()[100:190, 200:320].astype(float)
    return truth + np.random.default_rng(0).normal(0, 15, truth.shape), truth


def test_psnr_and_mssim_equal_scikit_image(pair):
    assert metrics.psnr(*pair, 255) == pytest.approx(peak_signal_noise_ratio(*pair, data_range=255))
    expected = structural_similarity(
        *pair, data_range=255, gaussian_weights=True, use_sample_covariance=False
    )
    assert metrics.mssim(*pair, 255) == pytest.approx(expected, abs=1e-5)


def test_edge_correlation_equals_that_of_scikit_images_sobel(pair):
    edges = [filters.sobel(image)[1:-1, 1:-1].ravel() for image in pair]
    assert metrics.edge_correlation(*pair) == pytest.approx(np.corrcoef(edges)[0, 1], abs=1e-5)


def test_edge_preservation_of_two_ramps():
    rows, columns = np.indices((9, 12))
    assert metrics.edge_preservation_index(rows - 2 * columns, 4 * rows) == pytest.approx(3 / 4)


def test_looks_and_the_ratio_image_of_a_perfect_filter(pair):
    speckle = np.random.default_rng(0).gamma(4.4, 1 / 4.4, pair[1].shape)
    assert metrics.enl(7 * speckle) == pytest.approx(4.4, rel=0.05)
    assert metrics.ratio_statistics(pair[1], pair[1] * speckle) == pytest.approx((1, 4.4), rel=0.05)
    np.testing.assert_array_equal(metrics.ratio_image([[2, 0, -1]], [[1, 1, 1]]), [[0.5, np.nan, np.nan]])


@pytest.mark.parametrize("metric", PAIRED)
def test_scale_and_no_data_do_not_matter(pair, metric):
    image, truth = (np.pad(1e-4 * each, 7, constant_values=np.nan) for each in pair)
    image[:7], truth[-7:] = 5, np.inf
    assert metric(np.ma.masked_invalid(image), truth) == pytest.approx(metric(*pair), rel=1e-4)
    assert math.isnan(metric(np.full((20, 20), np.nan), np.ones((20, 20))))


def test_equal_and_constant_images(pair):
    assert [metric(pair[1], pair[1]) for metric in PAIRED] == pytest.approx([math.inf, 1, 1, 1])
    assert metrics.enl(np.full((30, 30), 0.1)) == math.inf


def test_integers_do_not_wrap():
    assert metrics.psnr(np.uint8([[0, 90]]), np.uint8([[10, 100]])) == pytest.approx(20)


@pytest.mark.parametrize("other", [np.ones((3, 4)), np.ones((4, 4), complex)])
def test_unfit_images_are_refused(other):
    with pytest.raises(InputError):
        metrics.psnr(np.ones((4, 4)), other)
