"""One set of rules for backscatter, whichever operator, stand-in or function reads it."""

from dataclasses import replace

import numpy as np
import pytest

from snap_ops import despeckle, open_product
from snap_ops.algorithms.core import Backscatter, from_intensity, to_intensity
from snap_ops.product.backscatter import backscatter_bands, main_band, open_backscatter
from snap_ops.product.model import Band, ClassLabel, Product, array_product
from tests.engine.support import gdal_write, run_chain, save, speckle

SMOOTHERS = [
    ("Despeckle", {"filter": "Boxcar"}),
    ("Speckle-Filter", {"filter": "Boxcar"}),
    ("Wavelet-Noise-Suppression", {"level": 1}),
    ("Multilook", {"nRgLooks": 2}),
]
OTHERS = [
    "Fuzzy-Thin-Ice",
    "Ice-Texture-Classification",
    "Texture-Analysis",
    "Coastline-Extraction",
    "LinearToFromdB",
]


def result(tmp_path, step, **bands):
    source = save(array_product(unit="", **bands), tmp_path / "in.tif")
    return run_chain(source, tmp_path / "out.tif", step)


def test_the_conversions():
    values = np.array([-2, 0, 10, np.nan], np.float32)
    np.testing.assert_array_equal(to_intensity(values, "amplitude"), [-4, 0, 100, np.nan])
    np.testing.assert_allclose(to_intensity(values, "dB"), [10**-0.2, 1, 10, np.nan], rtol=1e-6)
    np.testing.assert_allclose(from_intensity(values, "amplitude"), [-(2**0.5), 0, 10**0.5, np.nan])
    np.testing.assert_allclose(from_intensity(values, "dB"), [-60, -60, 10, np.nan], rtol=1e-6)


@pytest.mark.parametrize("step", SMOOTHERS, ids=lambda step: step[0])
def test_a_negative_amplitude_is_negative_power(step, tmp_path):
    values = np.full((40, 40), -2, np.float32)
    np.testing.assert_allclose(
        result(tmp_path, step, Amplitude_HV=values).read("Amplitude_HV"), -2, rtol=1e-6
    )


@pytest.mark.parametrize("step", SMOOTHERS, ids=lambda step: step[0])
def test_zero_power_is_the_floor_in_db(step, tmp_path):
    values = np.full((40, 40), -1000, np.float32)  # 0 as float32 power
    assert (result(tmp_path, step, Sigma0_HV_db=values).read("Sigma0_HV_db") == -60).all()


@pytest.mark.parametrize("step", [*SMOOTHERS, *OTHERS], ids=str)
def test_a_fill_of_0_db_is_no_data_and_said_so(step, tmp_path, caplog):
    values = 10 * np.log10(speckle((120, 160)))
    values[:, :40] = 0
    filled = result(tmp_path, step, Sigma0_HV_db=values)
    filled = filled.read(filled.band_names[-1])
    assert caplog.text.count("exactly 0 dB") == 1
    values[:, :40] = np.nan
    declared = result(tmp_path, step, Sigma0_HV_db=values)
    np.testing.assert_array_equal(filled, declared.read(declared.band_names[-1]))
    assert np.isnan(filled[:, :20]).all()
    assert np.isfinite(filled[:, -20:]).all()


def test_arrays_and_envi_files_follow_the_same_rule(tmp_path):
    values = 10 * np.log10(speckle())
    values[:, :10] = 0
    np.testing.assert_array_equal(np.isnan(despeckle(values, "Boxcar")), values == 0)
    product = open_product(gdal_write(tmp_path / "Sigma0_HV_db.img", values, driver="ENVI"))
    np.testing.assert_array_equal(np.isnan(product.read("Sigma0_HV_db")), values == 0)


def test_a_fill_that_the_sample_misses_is_still_no_data():
    values = np.full((3000, 3000), -20, np.float32)
    values[:9, :9] = 0
    image = Backscatter.of_array(values, "dB")
    assert np.isnan(image.read(image.window)).sum() == 81


def test_0_db_is_a_value_in_a_rounded_band_around_it(caplog):
    image = Backscatter.of_array(np.round(10 * np.log10(50 * speckle())), "dB")
    assert (image.read(image.window) == 1).mean() > 0.1
    assert not caplog.text


def test_fill_does_not_hide_the_scale():
    values = 10 * np.log10(speckle())
    values[:, :35] = 0
    product = array_product(unit="", band_1=values)
    assert open_backscatter(product, product.bands[0]).scale == "dB"


@pytest.mark.parametrize(
    ("names", "chosen", "main"),
    [
        ("IA Sigma0_HH_db Sigma0_HV_db landmask", "Sigma0_HH_db Sigma0_HV_db", "Sigma0_HV_db"),
        ("Sigma0_HH HV HV_mask valid_HH", "Sigma0_HH HV", "HV"),
        ("landmask band_1 band_2", "band_1 band_2", "band_1"),
        ("Gamma0_VH Sigma0_VH Noise_VH", "Gamma0_VH Sigma0_VH", "Sigma0_VH"),
    ],
)
def test_the_bands_that_are_chosen(names, chosen, main):
    classes = Band("Class_HV", classes=(ClassLabel(0, "water", (0, 0, 0)),))
    product = Product("scene", 1, 1, (classes, *map(Band, names.split())))
    assert [band.name for band in backscatter_bands(product)] == chosen.split()
    assert main_band(product, None, None).name == main


def test_holes_in_a_calibrated_slc_are_dark_until_our_noise_subtraction(stripmap, tmp_path):
    for steps, kept in ((["Calibration"], False), (["Calibration", "Noise-Vector-Subtraction"], True)):
        product = run_chain(stripmap.path, tmp_path / f"{kept}.dim", *steps)
        values = product.read(product.band_names[0]).copy()
        values[70, 100] = np.nan
        band = replace(product.bands[0], pixels=lambda window, values=values: values[window.slices])
        read = open_backscatter(product.with_bands([band]), band).read(product.window)
        np.testing.assert_equal(read[70, 100], np.nan if kept else 0)
