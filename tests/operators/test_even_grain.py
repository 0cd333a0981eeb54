"""Despeckle's evenGrain."""

import numpy as np
import pytest

from benchmarks.noise_scores import grain_ratio
from snap_ops import open_product, run_graph
from snap_ops.product.model import array_product
from snap_ops.simulate import PUBLISHED_NOISE, SeaScene, simulate_grd
from tests.operators.test_despeckle import run

ROWS, COLUMNS = np.indices((400, 900))
NOISE = np.where(COLUMNS < 320, 6e-3, 1.2e-3)


def denoised(signal):
    speckle = np.random.default_rng(0).gamma(10, 0.1, NOISE.shape)
    return array_product(Sigma0_HV=((signal + NOISE) * speckle - NOISE).astype(np.float32))


def filtered(signal, even=True, **parameters):
    return run(denoised(signal), filter="Lee Sigma", evenGrain=even, **parameters)[0]["Sigma0_HV"]


def test_thin_ice_leaves_no_seam_in_the_grain_of_water(tmp_path):
    ocean = {"latitude": 58, "longitude": -35, "wind": 9, "shares": (1, 0, 0, 0)}  # HV near -33 dB
    truth = simulate_grd(
        SeaScene(width=5000, height=400, seed=31, **ocean, **PUBLISHED_NOISE["S1B 2.8"]), tmp_path
    )
    plain, even = (
        open_product(run_graph("thin_ice", input=truth.path, output=tmp_path / name, **more).outputs[0]).read(
            "Sigma0_HV"
        )
        for name, more in (("plain.dim", {"evenGrain": False}), ("even.dim", {}))
    )
    assert grain_ratio(truth, plain) > 4
    for seam in range(1, 5):
        assert 0.8 < grain_ratio(truth, even, seam=seam) < 1.25
    np.testing.assert_array_equal(np.isnan(even), np.isnan(plain))


def test_without_annotation_the_noise_is_taken_from_the_pixels_and_the_mean_is_kept():
    plain, even = filtered(4e-4, even=False), filtered(4e-4)
    assert plain[:, :250].std() > 3 * plain[:, 550:].std()
    assert even[:, :250].std() < 1.35 * even[:, 550:].std()
    assert even[:, :250].mean() == pytest.approx(plain[:, :250].mean(), abs=1e-5)


def test_edges_leads_and_ships_in_the_noisy_part_stay():
    signal = np.where((ROWS >= 201) & (np.abs(ROWS - 302) > 3), 1e-2, 4e-4)
    signal[80:82, 100:102] = 0.2
    plain, even = filtered(signal, even=False), filtered(signal)
    np.testing.assert_array_equal(even[80:82, 100:102], plain[80:82, 100:102])
    for rows in (slice(190, 212), slice(290, 315)):
        np.testing.assert_allclose(even[rows, :250].mean(axis=1), plain[rows, :250].mean(axis=1), atol=6e-4)


def test_tiles_do_not_show():
    np.testing.assert_array_equal(filtered(4e-4, tile=(131, 77)), filtered(4e-4))


def test_a_band_that_has_its_noise_is_left_as_filtered(caplog):
    product = array_product(Sigma0_HV=np.random.default_rng(0).gamma(10, NOISE / 10).astype(np.float32))
    np.testing.assert_array_equal(run(product, evenGrain=True)[0]["Sigma0_HV"], run(product)[0]["Sigma0_HV"])
    assert "no sign of subtracted noise" in caplog.text
