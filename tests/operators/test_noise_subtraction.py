"""Noise-Vector-Subtraction against the simulator's truth."""

import json
import logging
import re

import numpy as np
import pytest

from benchmarks.noise_scores import ResidualNoise, subtracted
from snap_ops import InputError, open_product, run_graph
from snap_ops.algorithms.core import Window
from snap_ops.algorithms.noise.envelope import envelope_factor
from snap_ops.product.sentinel1.annotation import annotated
from snap_ops.product.sentinel1.band_noise import BandNoise, is_denoised
from snap_ops.simulate import PUBLISHED_NOISE, WATER, IceScene, SeaScene, Truth, simulate_grd
from tests.engine.support import run_chain

ROWS = slice(0, None, 23)
FACTORS = (1.5, 0.9, 1.1, 1.3, 1.0)
NODE = "Noise-Vector-Subtraction"


def simulate(folder, **settings):
    defaults = {"width": 3000, "height": 1600, "polarisations": ("HV",), "noise_factors": FACTORS}
    return simulate_grd(IceScene(**defaults | settings), folder)


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("scene"), seed=11, shares=(0.4, 0.3, 0.3))


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("small"), width=600, height=400, polarisations=("HH", "HV"))


def denoise(truth, folder, **parameters):
    result = run_graph("denoise", input=truth.path, output=folder / "out.dim", **parameters)
    return open_product(result.outputs[0]), result.reports[NODE]


def errors_over(truth, product, where):
    error, swath = product.read("Sigma0_HV") - truth.measured() + truth.noise(), truth.subswath()
    return np.array([error[where & (swath == i)].mean() for i in range(5) if (where & (swath == i)).any()])


def test_none_subtracts_the_annotation_and_keeps_the_mask(truth, tmp_path):
    product, _ = denoise(truth, tmp_path, correction="none", outputNoise=True)
    np.testing.assert_allclose(product.read("Noise_HV"), truth.annotated_noise(), rtol=1e-4)
    expected = truth.measured() - truth.annotated_noise()
    np.testing.assert_allclose(product.read("Sigma0_HV"), expected, atol=1e-6)
    assert np.nanmin(expected) < 0
    assert errors_over(truth, product, truth.classes() == WATER)[0] > 1e-3


def test_fitted_leaves_water_clean_in_every_subswath(truth, tmp_path):
    product, report = denoise(truth, tmp_path, reportFile=tmp_path / "noise.json")
    assert np.abs(errors_over(truth, product, truth.classes() == WATER)).max() < 1e-4
    np.testing.assert_allclose(report["Sigma0_HV"]["scales"], FACTORS, atol=0.08)
    assert json.loads((tmp_path / "noise.json").read_text()) == {"format_version": 1, **report}


@pytest.mark.parametrize("shares", [(1, 0, 0), (0.3, 0.3, 0.4), (0, 0, 1)])
def test_fitted_does_no_harm_to_a_true_annotation(shares, tmp_path):
    truth = simulate(tmp_path, seed=12, shares=shares, noise_factors=1.0)
    product, _ = denoise(truth, tmp_path)
    signal = np.nanquantile(truth.sigma0(), 0.05)
    assert np.abs(errors_over(truth, product, truth.classes() < 3)).max() < max(1e-4, 0.05 * signal)


def test_fitted_works_without_scalloping(tmp_path, caplog):
    truth = simulate(tmp_path, seed=13, shares=(0.5, 0.3, 0.2), old_noise_layout=True)
    with caplog.at_level(logging.WARNING):
        product, _ = denoise(truth, tmp_path)
    assert np.abs(errors_over(truth, product, truth.classes() == WATER)).max() < 1e-4
    assert sum("no azimuth vectors" in message for message in caplog.messages) == 1


def test_envelope_factors_are_observed_over_annotated():
    darkest, annotated = np.array([3.0, 1.0, np.nan, 2.0]), np.array([2.0, 1.0, 9.0, 1.5])
    assert envelope_factor(darkest, annotated, maxima_only=False) == (1.5 + 1) / 2
    assert envelope_factor(darkest, annotated, maxima_only=True) == 1.5
    assert envelope_factor(darkest / 2, annotated, maxima_only=False) == 1
    assert envelope_factor(darkest / 2, annotated, maxima_only=True) == 0.75


@pytest.mark.parametrize("correction", ["envelope", "envelope-max"])
def test_envelope_matches_a_plain_computation(correction, tmp_path):
    truth = simulate(tmp_path, width=2000, height=400, margin=0)
    _, report = denoise(truth, tmp_path, correction=correction)
    rows = truth.measured().reshape(400, 100, 20).mean(axis=2)
    darkest = np.min([rows[y : y + 9].mean(axis=0) for y in range(392)], axis=0)
    annotated = truth.annotated_noise().reshape(400, 100, 20).mean(axis=(0, 2))
    for swath, found in enumerate(report["Sigma0_HV"]["scales"]):
        own = (truth.subswath().reshape(400, 100, 20) == swath).all(axis=(0, 2))
        of_maxima, of_minima = (f(darkest[own]) / f(annotated[own]) for f in (np.max, np.min))
        expected = max((of_maxima + of_minima) / 2, 1) if correction == "envelope" else of_maxima
        assert found == pytest.approx(expected, rel=0.02)


def test_envelope_has_factors_for_each_area_in_azimuth(tmp_path):
    truth = simulate(tmp_path, width=500, height=7000)
    product, report = denoise(truth, tmp_path, correction="envelope-max", outputNoise=True)
    found = report["Sigma0_HV"]
    area = np.arange(7000)[:, None] // found["area_rows"]
    scales = np.array(found["scales_by_area"])[area, np.minimum(truth.subswath(), 4)]
    assert area.max() == 1
    np.testing.assert_allclose(product.read("Noise_HV"), scales * truth.annotated_noise(), rtol=1e-3)


def test_clipping_only_raises_negatives(small, tmp_path):
    kept = denoise(small, tmp_path)[0].read("Sigma0_HV")
    clipped = denoise(small, tmp_path, negativeValues="clip")[0].read("Sigma0_HV")
    assert np.nanmin(kept) < 0
    np.testing.assert_array_equal(clipped, np.maximum(kept, 0))


def test_before_calibration_equals_after(small, tmp_path):
    after, _ = denoise(small, tmp_path)
    run_graph(NODE, input=small.path, output=tmp_path / "dn.dim")
    assert open_product(tmp_path / "dn.dim").band_names == ["Intensity_HH", "Intensity_HV"]
    run_graph("Calibration", input=tmp_path / "dn.dim", output=tmp_path / "before.dim")
    before = open_product(tmp_path / "before.dim")
    np.testing.assert_allclose(before.read("Sigma0_HV"), after.read("Sigma0_HV"), atol=1e-7)


@pytest.mark.parametrize("suffix", [".dim", ".tif"])
def test_denoising_twice_is_refused(small, tmp_path, suffix):
    run_graph("denoise", input=small.path, output=tmp_path / f"once{suffix}")
    with pytest.raises(InputError, match="already removed"):
        run_graph(NODE, input=tmp_path / f"once{suffix}", output=tmp_path / "twice.dim")


def test_an_implausible_table_is_named_and_not_subtracted(tmp_path, caplog):
    truth = simulate(tmp_path, width=300, height=200)
    [xml] = truth.path.glob("annotation/calibration/noise*")

    def inflate(match):
        return match[1] + " ".join(str(float(value) * 1e6) for value in match[2].split())

    xml.write_text(re.sub(r"(<noiseRangeLut[^>]*>)([^<]*)", inflate, xml.read_text()))
    product, _ = denoise(truth, tmp_path)
    np.testing.assert_allclose(product.read("Sigma0_HV"), truth.measured(), rtol=1e-5)
    assert "noise table of Sigma0_HV is implausible in EW1" in caplog.text


def test_real_annotation_where_the_subswaths_start_one_after_another(real_data):
    [template] = (real_data / "safe-ew-grd-2022").iterdir()
    expected = Truth(IceScene(template=template, polarisations=("HV",))).annotated_noise(slice(0, 500))
    product = open_product(template)
    noise = BandNoise(annotated(product, product.band("Amplitude_HV")), "sigma0")
    error = np.abs(noise.at(Window(0, 0, product.width, 500)) / expected - 1)
    assert np.nanquantile(error, 0.995) < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_a_tiny_scene_stays_near_its_true_annotation(seed, tmp_path):
    truth = simulate(tmp_path, width=800, height=300, seed=seed, noise_factors=1.0, old_noise_layout=True)
    product, _ = denoise(truth, tmp_path)
    assert np.abs(errors_over(truth, product, truth.classes() < 3)).max() < 2e-4


def test_the_reported_scales_and_offsets_are_what_is_subtracted(tmp_path):
    truth = simulate(
        tmp_path, width=1500, height=800, shares=(1, 0, 0), noise_offsets=(1e-4, -1e-4, 1e-4, -1e-4, 1e-4)
    )
    product, report = denoise(truth, tmp_path, outputNoise=True)
    scales, offsets = (
        np.array(report["Sigma0_HV"][key])[np.minimum(truth.subswath(), 4)] for key in ("scales", "offsets")
    )
    assert np.abs(offsets).max() > 1e-5
    np.testing.assert_allclose(
        product.read("Noise_HV"), scales * truth.annotated_noise() + offsets, atol=2e-6
    )


@pytest.fixture(scope="module")
def shifted(tmp_path_factory):
    """Shifts of up to 30 pixels at full size."""
    errors = {**PUBLISHED_NOISE["S1B 2.9"], "noise_shifts": (-12, 9, 6, -10, 12)}
    scene = SeaScene(width=4200, height=2400, seed=21, wind=6, shares=(0.7, 0.1, 0.1, 0.1), **errors)
    return simulate_grd(scene, tmp_path_factory.mktemp("shifted"))


@pytest.mark.parametrize("polarisation", ["HV", "HH"])
def test_published_errors_and_shifts_leave_no_bands_or_steps(shifted, polarisation):
    left, (noise, report) = (
        ResidualNoise(shifted, ROWS, polarisation),
        subtracted(shifted, ROWS, polarisation),
    )
    assert left.profile(shifted.annotated_noise(ROWS)) > 4e-4
    assert left.profile(noise) < (6e-5 if polarisation == "HV" else 1.5e-4)
    assert np.abs(left.steps(noise)).max() < (1e-4 if polarisation == "HV" else 3e-4)
    assert report["shifts"][0] == pytest.approx(-12, abs=2)
    assert report.get("started_from") == {"HH": "Sigma0_HV"}.get(polarisation)
    assert "cannot be seen" in report["limit"]


def test_a_subsampled_subset_is_fitted_in_its_own_pixels(shifted, tmp_path):
    subset = (
        "Subset",
        {"region": "100,300,3900,2000", "subSamplingX": 2, "subSamplingY": 2, "copyMetadata": True},
    )
    product = run_chain(
        shifted.path, tmp_path / "out.dim", subset, "Calibration", (NODE, {"outputNoise": True})
    )
    error = product.read("Noise_HV") - shifted.noise(slice(300, 2300, 2))[:, 100:4000:2]
    assert np.nanstd(error) < 1.2e-4


@pytest.mark.parametrize(("version", "mode"), [(2.3, "EW"), (2.43, "EW"), (2.5, "IW"), (2.53, "EW")])
def test_tables_up_to_ipf_2_50_get_their_constant(version, mode, tmp_path, caplog):
    truth = simulate(tmp_path, width=600, height=200, ipf_version=version, mode=mode, noise_factors=1.0)
    product, _ = denoise(truth, tmp_path, correction="none", outputNoise=True)
    np.testing.assert_allclose(product.read("Noise_HV"), truth.annotated_noise(), rtol=1e-3)
    assert ("lacks its constant" in caplog.text) == (version <= 2.5)


def test_a_denoised_product_can_still_have_its_seams_levelled(small, tmp_path):
    run_graph("denoise", input=small.path, output=tmp_path / "once.dim", correction="none")
    result = run_graph(NODE, input=tmp_path / "once.dim", output=tmp_path / "level.dim", correction="seams")
    assert result.reports[NODE]["Sigma0_HV"]["seam_columns"][0] == pytest.approx(0.297 * 600, abs=2)
    assert is_denoised(open_product(tmp_path / "level.dim"))
