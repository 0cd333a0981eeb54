"""What holds for every filter."""

import numpy as np
import pytest
from scipy import ndimage

from snap_ops.algorithms.core import Window, array_pixels
from snap_ops.algorithms.speckle import FILTERS, despeckle, plan
from snap_ops.algorithms.speckle.survey import SpeckleStatistics

pytestmark = pytest.mark.parametrize("name", FILTERS)


def speckle(shape=(96, 112), looks=4.4, seed=0):
    return np.random.default_rng(seed).gamma(looks, 1 / looks, shape).astype(np.float32)


def scene():
    """A slick, a ship and a slanted margin."""
    image = speckle() * np.float32(0.05)
    image[30:50, 20:90] *= 0.2
    image[70:72, 40:43] *= 300
    image[np.tri(*image.shape, -80, dtype=bool)] = np.nan
    return image


def assert_same(ours, expected):
    """Rounding can tip a filter's choice between two near-equal options, so a few pixels may differ."""
    np.testing.assert_array_equal(np.isnan(ours), np.isnan(expected))
    error = np.abs(ours / expected - 1)[np.isfinite(expected)]
    assert np.quantile(error, 0.995) < 1e-3


@pytest.mark.parametrize("looks", [None, 4.4])
@pytest.mark.parametrize(
    ("value", "unit"), [(0.003, "intensity"), (0, "intensity"), (900, "amplitude"), (-23, "dB")]
)
def test_a_constant_survives(name, value, unit, looks):
    image = np.full((24, 40), value, np.float32)
    image[5:9, 7] = np.nan
    np.testing.assert_allclose(despeckle(image, name, unit=unit, looks=looks), image, rtol=1e-5)


@pytest.mark.parametrize("factor", [3e-5, 7e8])
def test_scaling_the_input_scales_the_output(name, factor):
    assert_same(despeckle(scene() * factor, name), despeckle(scene(), name) * factor)


def test_amplitude_intensity_and_db_agree(name):
    intensity = despeckle(scene(), name)
    assert_same(despeckle(np.sqrt(scene()), name, unit="amplitude") ** 2, intensity)
    assert_same(10 ** (despeckle(10 * np.log10(scene()), name, unit="dB") / 10), intensity)


def test_the_mask_is_unchanged_and_its_neighbours_are_unbiased(name):
    image = speckle((200, 200))
    y, x = np.indices(image.shape)
    mask = ((x + y // 4) % 40 < 9) | (np.random.default_rng(1).random(image.shape) < 0.003)
    out = despeckle(np.where(mask, np.nan, image), name)
    np.testing.assert_array_equal(~np.isfinite(out), mask)
    beside = ndimage.binary_dilation(mask) & ~mask
    # Beside a mask, SNN has no choice within a pair, which lessens the bias that it has elsewhere.
    assert despeckle(image, name)[beside].mean() - 0.025 < out[beside].mean() < image[beside].mean() + 0.025


def test_infinite_pixels_do_not_spread(name):
    image = speckle((40, 40))
    image[10, 10], image[30, 20] = np.inf, -np.inf
    np.testing.assert_array_equal(np.isfinite(despeckle(image, name)), np.isfinite(image))


def test_the_mean_is_kept_and_speckle_is_reduced(name):
    image = speckle((160, 160))
    out = despeckle(image, name)
    assert out.mean() == pytest.approx(image.mean(), rel=0.08 if name in ("Median", "SNN") else 0.04)
    assert out.var() < image.var() / 4


def test_the_mean_of_a_single_look_is_kept(name):
    image = speckle((160, 160), looks=1)
    out = despeckle(image, name, restore_mean="always" if name in ("Median", "SNN", "Gamma Map") else "auto")
    assert out.mean() == pytest.approx(image.mean(), rel=0.04)


def test_dark_water_is_smooth_and_unbiased_after_noise_subtraction(name):
    noise = np.linspace(4e-3, 2e-3, 256, dtype=np.float32)
    image = (3e-4 + noise) * speckle((192, 256), looks=10) - noise
    assert np.mean(image < 0) > 0.4
    out = despeckle(image, name)
    assert np.isfinite(out).all()
    assert out.mean() == pytest.approx(image.mean(), abs=1.5e-5)  # 5 % of the water, 0.5 % of the noise
    assert out.var() < image.var() / (4 if name == "SNN" else 12)


def test_negative_pixels_that_the_model_does_not_expect_leave_no_holes(name):
    image = speckle((40, 48)) - 1
    image[:, :20] = 0
    out = despeckle(image, name, looks=4.4, noise_floor=0)
    assert np.isfinite(out).all()
    assert np.abs(out).max() <= 1.5 * np.abs(image).max()


@pytest.mark.parametrize(("shape", "iterations"), [((40, 330), 1), ((330, 40), 1), ((50, 60), 2)])
def test_blocks_and_threads_do_not_matter(name, shape, iterations, monkeypatch):
    image = speckle(shape) * np.float32(0.05) - np.float32(0.03)
    image[15:25, 20:36] = np.nan
    whole = despeckle(image, name, iterations=iterations, threads=1)
    rows, columns = ([(0, 5), (5, n // 2 - 4), (n // 2 + 1, n - n // 2 - 1)] for n in shape)
    parts = [Window(x, y, width, height) for y, height in rows for x, width in columns]
    monkeypatch.setattr(plan.Plan, "blocks", lambda *_: parts)
    tiled = despeckle(image, name, iterations=iterations, threads=3)
    np.testing.assert_allclose(tiled, whole, rtol=0, atol=1e-7 if name == "SAR-BM3D" else 0)


def test_iterations_repeat_the_filter(name):
    image = speckle((48, 48))
    plain = {"looks": 4.4, "restore_mean": "never"}  # the mean is restored once, at the end
    twice = despeckle(despeckle(image, name, **plain), name, **plain)
    assert_same(despeckle(image, name, iterations=2, **plain), twice)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (3, 50), (50, 2), (17, 15)])
def test_tiny_images(name, shape):
    image = speckle(shape)
    out = despeckle(image, name)
    assert out.shape == shape
    assert image.min() * 0.999 <= out.min() <= out.max() <= image.max() * 1.001


def test_a_tile_is_left_untouched(name):
    chosen = plan.make_plan(name)
    tile = speckle((2 * chosen.halo + 8, 2 * chosen.halo + 20))
    before = tile.copy()
    inner, statistics = Window.of(tile.shape).grow(-chosen.halo), SpeckleStatistics(4.4, floor_values=(0.1,))
    out = chosen.filter_tile(array_pixels(tile), inner, statistics)
    assert out.shape == (8, 20)
    np.testing.assert_array_equal(tile, before)


def test_an_image_with_no_data(name):
    assert np.isnan(despeckle(np.full((20, 20), np.nan), name)).all()
