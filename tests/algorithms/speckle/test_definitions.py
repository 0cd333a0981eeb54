"""The fast kernels against plain versions, published tables and SNAP's numbers."""

import json

import numpy as np
import pytest

from snap_ops.algorithms.core import Window, array_pixels
from snap_ops.algorithms.speckle import despeckle, frost
from snap_ops.algorithms.speckle.lee_sigma import sigma_range
from snap_ops.algorithms.speckle.plan import make_plan
from snap_ops.algorithms.speckle.survey import SpeckleStatistics
from tests.algorithms.speckle import plain

WINDOW_FILTERS = {
    "Boxcar": {},
    "Median": {},
    "Lee": {},
    "Enhanced Lee": {"damping": 1.7},
    "Refined Lee": {},
    "Frost": {"damping": 1.7},
    "Enhanced Frost": {"damping": 0.6},
    "Gamma Map": {},
    "SNN": {},
    "Bilateral": {"spatial_sigma": 1.2, "range_sigma": 2},
    "Guided": {"regularisation": 3},
}


@pytest.fixture(scope="module")
def scene():
    """Speckle on an edge, a line and a bright target, with a hole and a slanted margin."""
    rng = np.random.default_rng(1)
    y, x = np.indices((26, 57))
    truth = np.where(x + y > 30, 4.0, 1.0)
    truth[5] = 0.2
    truth[15:18, 8:11] = 60
    image = (truth * rng.gamma(4.4, 1 / 4.4, truth.shape)).astype(np.float32)
    image[(x > 50 + y / 3) | ((y == 20) & (x == 20))] = np.nan
    return image


@pytest.mark.parametrize("size", [3, 5, 7])
@pytest.mark.parametrize("name", WINDOW_FILTERS)
def test_kernel_matches_its_plain_version(scene, name, size):
    options, slow = WINDOW_FILTERS[name], getattr(plain, name.lower().replace(" ", "_"))
    fast = despeckle(scene, name, looks=4.4, window_size=size, restore_mean="never", **options)
    tolerance = 0.02 if name == "Bilateral" else 1e-4  # its weights are right to 3 %
    np.testing.assert_allclose(fast, slow(scene, 4.4, size, **options), rtol=tolerance)


def test_a_large_median(scene):
    np.testing.assert_allclose(
        despeckle(scene, "Median", window_size=9), plain.median(scene, None, 9), rtol=1e-6
    )


def test_refined_lee_scales_its_sub_windows(scene):
    fast = despeckle(scene, "Refined Lee", looks=4.4, window_size=11, restore_mean="never")
    np.testing.assert_allclose(fast, plain.refined_lee(scene, 4.4, 11), rtol=1e-4)


@pytest.mark.parametrize("size", [3, 7])
def test_lee_sigma_matches_its_plain_version(scene, size):
    plan = make_plan("Lee Sigma", "never", window_size=size, sigma=0.8)
    fast = plan.filter_tile(array_pixels(scene), Window.of(scene.shape), SpeckleStatistics(4.4, bright=9.0))
    np.testing.assert_allclose(fast, plain.lee_sigma(scene, 4.4, size, 0.8, bright=9.0), rtol=1e-4)
    np.testing.assert_array_equal(fast[15:18, 8:11], scene[15:18, 8:11])


def test_srad_matches_its_plain_version(scene):
    fast = despeckle(scene, "SRAD", looks=4.4, diffusion_steps=12)
    np.testing.assert_allclose(fast, plain.srad(scene, 4.4, 12), rtol=1e-4)
    assert np.nansum(fast) == pytest.approx(np.nansum(scene), rel=1e-5)


def test_idwt_matches_its_plain_version(scene):
    image = np.nan_to_num(scene[:24, :36], nan=1.0)
    fast = despeckle(image, "i-DWT", looks=4.4, window_size=5, diffusion_steps=6, threshold=0.05)
    np.testing.assert_allclose(fast, plain.idwt(image, 4.4, 5, 6, 0.05), rtol=1e-4)


@pytest.mark.parametrize(
    ("looks", "sigma", "printed"), [(1, 0.9, (0.084, 3.941, 0.8191)), (4, 0.9, (0.378, 2.094, 0.3991))]
)
def test_sigma_range_matches_the_published_table(looks, sigma, printed):
    low, high, variance = sigma_range(looks, sigma)
    assert (low, high, variance**0.5) == pytest.approx(printed, rel=0.01)


def snap_case(real_data, name):
    cases = json.loads((real_data / "snap-unit-test-numbers" / "speckle_filter.json").read_text())["cases"]
    case = next(case for case in cases if case["filter"] == name)
    return np.reshape(case["input"], case["shape"]), np.reshape(case["expected"], case["shape"])


@pytest.mark.parametrize("name", ["Boxcar", "Lee", "Gamma Map", "Frost", "Median"])
def test_snap_numbers(real_data, monkeypatch, name):
    """SNAP filters the numbers as they come, in 3 x 3 windows, with 1 look and a damping of 2."""
    image, expected = snap_case(real_data, name)
    monkeypatch.setattr(frost, "distances", lambda r: np.indices((r + 1, r + 1)).max(axis=0))  # SNAP's metric
    ours = despeckle(image, name, looks=1, window_size=3, damping=2 if name == "Frost" else None)
    whole = np.s_[1:-1, 1:-1] if name == "Median" else np.s_[:]  # of an even count SNAP takes the upper one
    np.testing.assert_allclose(ours[whole], expected[whole], atol=1e-4)
