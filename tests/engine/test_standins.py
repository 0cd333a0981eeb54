"""The stand-ins against plain arithmetic. test_against_snap.py compares them with SNAP."""

import re
from dataclasses import replace

import numpy as np
import pytest

from snap_ops import InputError, despeckle, open_product
from snap_ops.product.model import ClassLabel, array_product
from snap_ops.simulate import CoastScene, simulate_slc
from tests.engine.support import gdal_write, run_chain, save, small_scene, speckle

TNR, BORDER = "ThermalNoiseRemoval", "Remove-GRD-Border-Noise"
PUT_BACK = (TNR, {"removeThermalNoise": False, "reIntroduceThermalNoise": True})


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return small_scene(tmp_path_factory.mktemp("scene"))


def old_scene(folder, version="002.72", fringe=True, **settings):
    """A product of an old processor. Gives it, and where its dim fringe is."""
    truth = small_scene(folder, width=400, height=300, old_noise_layout=True, margin=0, **settings)
    manifest = truth.path / "manifest.safe"
    manifest.write_text(re.sub(r'(IPF" version=")[\d.]+', rf"\g<1>{version}", manifest.read_text()))
    dim = np.full((300, 400), fringe)
    dim[9:-6, 14:-20] = False
    for name in truth.polarisations:
        noise = np.random.default_rng(0).integers(1, 12, dim.shape).astype("u2")
        image = next(truth.path.glob(f"measurement/*-{name.lower()}-*"))
        gdal_write(image, np.where(dim, noise, truth.dn(polarisation=name)))
    return truth.path, dim


def test_thermal_noise_is_subtracted_and_clipped(truth, tmp_path):
    values = {"outputNoise": True, "selectedPolarisations": "HV"}
    found = run_chain(truth.path, tmp_path / "a.dim", "Calibration", (TNR, values))
    assert found.band_names == ["Sigma0_HV", "NESZ_HV"]
    noise, valid = truth.annotated_noise(), truth.dn() > 0
    np.testing.assert_allclose(10 ** (found.read("NESZ_HV")[valid] / 10), noise[valid], rtol=0.01)
    expected = truth.measured() - 10 ** (found.read("NESZ_HV") / 10)
    np.testing.assert_allclose(found.read("Sigma0_HV"), np.where(expected < 0, 1e-5, expected), atol=2e-8)


def test_noise_and_calibration_commute(truth, tmp_path):
    keep = (TNR, {"clipNegativeValues": False, "outputNoise": True})
    first = run_chain(truth.path, tmp_path / "a.dim", keep, "Calibration")
    second = run_chain(truth.path, tmp_path / "b.dim", "Calibration", keep)
    np.testing.assert_allclose(first.read("Sigma0_HV"), second.read("Sigma0_HV"), atol=1e-8)


def test_noise_can_be_put_back(truth, tmp_path):
    found = run_chain(truth.path, tmp_path / "a.dim", (TNR, {"clipNegativeValues": False}), PUT_BACK)
    np.testing.assert_allclose(
        found.read("Intensity_HV"), open_product(truth.path).read("Intensity_HV"), rtol=1e-5
    )
    assert run_chain(tmp_path / "a.dim", tmp_path / "b.dim", TNR).band_names == [
        "Intensity_HH",
        "Intensity_HV",
    ]
    for steps, message in (
        ([PUT_BACK], "never removed"),
        (["Noise-Vector-Subtraction", PUT_BACK], "corrected"),
    ):
        with pytest.raises(InputError, match=message):
            run_chain(truth.path, tmp_path / "c.dim", *steps)


@pytest.mark.parametrize(
    ("values", "name", "options"),
    [
        ({"filter": "Mean", "filterSizeX": 5, "filterSizeY": 5}, "Boxcar", {"window_size": 5}),
        ({"filter": "lee", "enl": 4}, "Lee", {"window_size": 3, "looks": 4}),
        ({"filter": "Lee", "enl": 1, "estimateENL": True}, "Lee", {"window_size": 3}),
        ({"filter": "Frost", "dampingFactor": 3}, "Frost", {"window_size": 3, "damping": 3}),
        (
            {"numLooksStr": 4, "sigmaStr": 0.7},
            "Lee Sigma",
            {"window_size": 7, "looks": 4, "sigma": 0.7, "restore_mean": "never"},
        ),
    ],
)
def test_speckle_filter_maps_onto_our_filters(tmp_path, values, name, options):
    source = save(array_product(a=speckle((64, 64)), b=speckle((64, 64), 1)), tmp_path / "in.dim")
    found = run_chain(source, tmp_path / "a.dim", ("Speckle-Filter", {**values, "sourceBands": "a"}))
    assert found.band_names == ["a"]
    np.testing.assert_allclose(found.read("a"), despeckle(speckle((64, 64)), name, **options), rtol=1e-6)


@pytest.mark.parametrize(
    ("unit", "stored"),
    [("intensity", lambda x: x), ("amplitude", np.sqrt), ("dB", lambda x: 10 * np.log10(x))],
)
def test_multilook_averages_the_valid_power(tmp_path, unit, stored):
    power = speckle((41, 50))
    power[0, :2], power[2:4, :3] = np.nan, np.nan
    source = save(array_product(unit=unit, a=stored(power)), tmp_path / "in.dim")
    looks = {"nRgLooks": 3, "nAzLooks": 2, "grSquarePixel": False}
    expected = np.ma.masked_invalid(power[:40, :48]).reshape(20, 2, 16, 3).mean(axis=(1, 3)).filled(np.nan)
    np.testing.assert_allclose(
        run_chain(source, tmp_path / "a.dim", ("Multilook", looks)).read("a"), stored(expected), rtol=1e-5
    )


def test_multilook_votes_on_classes_and_wraps_phase(tmp_path):
    product = array_product(unit="phase", c=np.array([[0, 2], [2, np.nan]]), p=np.array([[3.0, -3.0]] * 2))
    labels = tuple(ClassLabel(value, str(value), (0, 0, 0)) for value in range(3))
    source = save(
        product.with_bands([replace(product.bands[0], classes=labels), product.bands[1]]), tmp_path / "in.dim"
    )
    found = run_chain(source, tmp_path / "a.dim", ("Multilook", {"nRgLooks": 2}))
    assert found.read("c") == 2
    assert abs(found.read("p")) == pytest.approx(np.pi)


def test_multilook_keeps_the_ground_in_place(truth, tmp_path):
    found = run_chain(truth.path, tmp_path / "a.dim", ("Multilook", {"nRgLooks": 4}))
    assert (found.width, found.height) == (40, 30)
    source = open_product(truth.path)
    np.testing.assert_allclose(
        source.geocoding.pixels(*found.geocoding.lonlat(10.5, 3.5)), (42, 14), atol=0.01
    )


def test_complex_pixels_are_detected_first(tmp_path):
    path = simulate_slc(CoastScene(width=96, height=96, swaths=("S3",)), tmp_path).path
    power = open_product(path).read("Intensity_VV")
    looks = {"nRgLooks": 2, "nAzLooks": 2, "grSquarePixel": False, "outputIntensity": True}
    found = run_chain(path, tmp_path / "a.dim", ("Multilook", looks))
    assert found.band_names == ["Intensity_VH", "Intensity_VV"]
    assert found.read("Intensity_VV")[24, 24] == pytest.approx(power[48:50, 48:50].mean())
    found = run_chain(path, tmp_path / "a.dim", ("Speckle-Filter", {"filter": "Boxcar"}))
    assert found.read("Intensity_VV")[48, 48] == pytest.approx(power[47:50, 47:50].mean(), rel=1e-5)
    found = run_chain(path, tmp_path / "a.dim", (TNR, {"outputNoise": True, "clipNegativeValues": False}))
    noise = 10 ** (found.read("NEP_VV") / 10)
    np.testing.assert_allclose(
        found.read("Intensity_VV") + noise, power, atol=1e-4 * np.nanmax(noise), rtol=1e-5
    )


@pytest.mark.parametrize("before", [[], [TNR]], ids=["first", "after denoising"])
def test_the_fringe_of_an_old_product_is_masked(tmp_path, before):
    source, fringe = old_scene(tmp_path, co_levels_db=(-12, -11, -10))
    found = run_chain(source, tmp_path / "a.dim", *before, (BORDER, {"borderLimit": 100}))
    np.testing.assert_array_equal(np.isnan(found.read("Intensity_HV")), fringe)


@pytest.mark.parametrize(("version", "fringe"), [("002.90", True), ("002.72", False)])
def test_border_removal_leaves_new_and_clean_products_alone(tmp_path, version, fringe):
    source, _ = old_scene(tmp_path, version, fringe)
    found = run_chain(source, tmp_path / "a.dim", BORDER)
    np.testing.assert_array_equal(found.read("Amplitude_HV"), open_product(source).read("Amplitude_HV"))


def test_decibels_and_back(truth, tmp_path):
    found = run_chain(truth.path, tmp_path / "a.dim", "Calibration", "LinearToFromdB")
    np.testing.assert_allclose(found.read("Sigma0_HV_db"), 10 * np.log10(truth.measured()), atol=1e-4)
    back = run_chain(tmp_path / "a.dim", tmp_path / "b.dim", "LinearToFromdB")
    np.testing.assert_allclose(back.read("Sigma0_HV"), truth.measured(), rtol=1e-5)
