"""Looks and noise floor against known truth."""

import numpy as np
import pytest
import tifffile
from scipy import ndimage

from snap_ops.algorithms.core import Window, array_pixels
from snap_ops.algorithms.speckle import despeckle, estimate_looks
from snap_ops.algorithms.speckle.survey import survey


def floes(shape, levels, seed=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 20)
    return np.asarray(levels)[np.digitize(field, np.quantile(field, [0.4, 0.7]))]


def speckled(truth, looks):
    return (truth * np.random.default_rng(1).gamma(looks, 1 / looks, truth.shape)).astype(np.float32)


@pytest.mark.parametrize("looks", [1, 4.4, 15])
def test_looks_are_found_among_edges_and_gaps(looks):
    image = speckled(floes((400, 500), [1, 4, 25]), looks)
    image[np.random.default_rng(2).random(image.shape) < 0.1] = np.nan
    assert estimate_looks(image) == pytest.approx(looks, rel=0.06)


def test_the_floor_follows_the_subtracted_noise_across_range():
    noise = np.interp(np.arange(3000), [0, 1000, 1001, 3000], [8e-3, 4e-3, 2.5e-3, 1.5e-3])
    image = speckled(floes((300, 3000), [3e-4, 1.3e-3, 8e-3]) + noise, 10) - noise.astype(np.float32)
    scene = survey(array_pixels(image), Window.of(image.shape))
    assert scene.looks == pytest.approx(10, rel=0.15)
    ratio = scene.block(Window.of(image.shape)).floor[0] / noise
    assert ratio.min() > 0.85
    assert np.median(ratio) < 1.2


def test_a_band_that_is_zero_over_water_keeps_its_zeros():
    truth = floes((300, 400), [0, 1.3e-3, 8e-3])
    image = np.where(truth > 0, speckled(truth + 3e-3, 10) - 3e-3, 0)
    out = despeckle(image, "Refined Lee")
    assert (out[ndimage.maximum_filter(truth, 7) == 0] == 0).all()
    thin = ndimage.binary_erosion(truth == 1.3e-3, iterations=5)
    assert out[thin].mean() == pytest.approx(1.3e-3, rel=0.03)
    assert out[thin].var() < image[thin].var() / 12


def test_ringing_beside_ships_is_not_taken_for_a_floor():
    image = speckled(np.ones((300, 400)), 4.4)
    image[40::64, 40::64], image[40::64, 41::64] = 500, -20
    assert not survey(array_pixels(image), Window.of(image.shape)).has_floor


def test_the_correlation_is_measured_on_request():
    white = speckled(np.ones((300, 401)), 2)
    image = white[:, 1:] + white[:, :-1]
    scene = survey(array_pixels(image), Window.of(image.shape), looks=4, extra="correlation")
    assert scene.correlation == pytest.approx((0, 0.5), abs=0.05)


def test_the_sample_does_not_grow_with_the_scene():
    strip, rows = speckled(np.ones((16, 2000)), 4.4), []
    survey(lambda window: rows.append(window.height) or strip, Window(0, 0, 2000, 100_000))
    assert sum(rows) < 200


def test_data_between_the_sampled_strips_is_found():
    image = np.full((2400, 1400), np.nan, np.float32)
    image[130:250, :300] = speckled(np.ones((120, 300)), 4.4)
    assert estimate_looks(image) == pytest.approx(4.4, rel=0.06)


def test_real_products_have_about_their_nominal_looks(real_data):
    grd = tifffile.imread(real_data / "s1-iw-grd-homogeneous" / "grd_image_hom.tiff")
    assert estimate_looks(grd, unit="amplitude") == pytest.approx(4.4, rel=0.15)
    single = np.load(real_data / "s1-single-look-stacks" / "marais1_1.npy").squeeze()
    assert estimate_looks(single, unit="amplitude") == pytest.approx(1, rel=0.1)
