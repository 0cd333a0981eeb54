"""Noise-Vector-Subtraction on rasters without annotation."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.noise_scores import REAL_SEAMS, real_step
from snap_ops import InputError, open_product, run_graph
from snap_ops.algorithms.core import Scan, from_intensity, to_intensity
from snap_ops.operators.noise_subtraction.operator import NoiseVectorSubtraction
from snap_ops.product.backscatter import open_backscatter
from snap_ops.product.model import array_product
from snap_ops.product.sentinel1.band_noise import is_denoised
from snap_ops.simulate import IceScene, SeaScene, Truth
from tests.engine.support import save

NODE = "Noise-Vector-Subtraction"
ROWS, COLUMNS = np.indices((600, 900))
BORDER = 400 + 7 * (ROWS >= 320)


def speckled(power):
    return (power * np.random.default_rng(0).gamma(10, 0.1, power.shape)).astype(np.float32)


def levelled(image, unit="intensity", tile=(5000, 5000), **parameters):
    operator = NoiseVectorSubtraction(
        {"outputNoise": True, **parameters}, array_product(unit=unit, Sigma0_HV=image)
    )
    bands = {name: np.empty_like(image) for name in operator.target.band_names}
    report = operator.analyse(Scan(1), bands)["Sigma0_HV"]
    for window in operator.source.window.tiles(*tile):
        for name, pixels in operator.compute(window, bands).items():
            bands[name][window.slices] = pixels
    return bands["Sigma0_HV"], bands["Noise_HV"], report


@pytest.mark.parametrize("flipped", [False, True])
def test_an_offset_is_taken_off_its_whole_side_along_a_seam_that_jumps(flipped):
    offset = np.where((COLUMNS < BORDER) ^ flipped, 8e-4, 0)
    image, noise, _ = levelled(speckled(2e-3 + offset), tile=(130, 70))
    assert np.sum(np.abs(noise - offset) > 1.2e-4) < len(noise)  # less than one column
    np.testing.assert_allclose(image + noise, speckled(2e-3 + offset), atol=1e-8)


def test_noise_that_peaks_at_the_seam_is_not_taken_from_beyond_it():
    image, _, report = levelled(speckled(1.5e-3 + 5e-3 * np.exp((COLUMNS - 400) / 120) * (COLUMNS < 400)))
    assert report["seam_columns"] == [400]
    np.testing.assert_allclose(image.reshape(600, -1, 10).mean(axis=(0, 2)), 1.5e-3, atol=8e-4)


@pytest.mark.parametrize("scale", ["amplitude", "dB"])
def test_a_band_keeps_its_scale(scale):
    power = speckled(2e-3 + 8e-4 * (COLUMNS < 400))
    image = levelled(from_intensity(power, scale), unit=scale)[0]
    assert to_intensity(image, scale)[:, :400].mean() == pytest.approx(2e-3, rel=0.05)
    np.testing.assert_array_equal(image[:, 400:], from_intensity(power, scale)[:, 400:])


@pytest.mark.parametrize(
    "power",
    [
        np.where(COLUMNS < 400 + ROWS // 4, 4e-3, 2e-3),
        np.where((COLUMNS < 400) & (ROWS < 150), 4e-3, 2e-3),
        np.where(np.abs(COLUMNS - 400) < 3, 1e-3, 2e-3),
        np.where(COLUMNS < 20, 3e-4, 2e-3),
        np.where(COLUMNS < 400, 0.1, 0.02),
        np.full(ROWS.shape, np.nan),
        np.full((3, 5), 1e-3),
    ],
    ids=["oblique edge", "short edge", "straight lead", "fringe", "too large for noise", "empty", "tiny"],
)
def test_what_is_no_seam_is_left_alone(power, caplog):
    np.testing.assert_array_equal(levelled(speckled(power))[0], speckled(power))
    assert "No seam was found" in caplog.text


@pytest.mark.parametrize("seed", range(200, 206))
def test_simulated_ice_has_seams_only_with_its_noise(seed):
    truth = Truth((SeaScene if seed % 2 else IceScene)(width=2000, height=1000, seed=seed))
    assert not levelled(speckled(truth.sigma0() + 1e-3))[2]["seam_columns"]
    borders = np.median([(truth.subswath() == s).argmax(axis=1) for s in range(1, 5)], axis=1)
    found = levelled(truth.measured())[2]["seam_columns"]
    assert abs(found[0] - borders[0]) <= 2
    assert np.abs(np.subtract.outer(found, borders)).min(axis=1).max() <= 3


@pytest.mark.parametrize(("file", "band", "unit", "column", "rows"), REAL_SEAMS)
def test_real_seams_shrink(real_data, tmp_path, file, band, unit, column, rows):
    run_graph(NODE, input=real_data / file, output=tmp_path / "out.dim", unit=unit or "")
    products = (open_product(path) for path in (real_data / file, tmp_path / "out.dim"))
    before, after = (
        real_step(open_backscatter(p, p.band(band), unit).read(p.window), column, rows) for p in products
    )
    assert abs(after) < 0.5 * abs(before)


@pytest.mark.parametrize("name", ["S1A_EW_GRDM_1SDH_20161005T142446", "S1B_EW_GRDM_1SDH_20200123T120618"])
def test_real_ice_without_a_seam_is_left_alone(real_data, name):
    image = open_product(real_data / "s1-ew-hv-full-resolution" / f"{name}.tif").read("sigma0_HV")
    np.testing.assert_array_equal(levelled(image)[0], image)


@pytest.mark.parametrize("suffix", [".dim", ".tif"])
def test_a_levelled_raster_does_not_pass_for_denoised(suffix, tmp_path, caplog):
    source = save(array_product(Sigma0_HV=speckled(2e-3 + 8e-4 * (COLUMNS < 400))), tmp_path / "in.dim")
    result = run_graph(NODE, input=source, output=tmp_path / f"out{suffix}")
    assert result.reports[NODE]["correction"] == "seams"
    assert "no noise annotation" in caplog.text
    assert not is_denoised(open_product(result.outputs[0]))


def test_a_map_is_refused(real_data):
    product = open_product(next((real_data / "s1-ew-seaice-hh-clips").glob("*.tif")))
    with pytest.raises(InputError, match="on a map"):
        NoiseVectorSubtraction({}, product)
    assert (
        NoiseVectorSubtraction({}, replace(product, geocoding=None)).target.band_names == product.band_names
    )
