"""What a band from another program is taken for, and which of its pixels are valid."""

import numpy as np
import pytest
from affine import Affine

from snap_ops import InputError, despeckle, open_product, run_graph
from tests.engine.support import gdal_open, gdal_write, run_chain, speckle

POWER = speckle((120, 140))
DB = 10 * np.log10(POWER)
ANGLES = np.broadcast_to(np.linspace(20, 45, 140, dtype=np.float32), POWER.shape)


def named(path, **bands):
    with gdal_open(gdal_write(path, np.array(list(bands.values()))), "r+") as file:
        file.descriptions = list(bands)
    return path


def run(operator, source, **parameters):
    return run_chain(source, source.with_name("out.dim"), (operator, parameters))


@pytest.mark.parametrize("operator", ["Despeckle", "Speckle-Filter", "Wavelet-Noise-Suppression"])
@pytest.mark.parametrize(
    ("values", "fill"), [(DB, 0), (DB, -9999), (POWER, 0), (POWER, -9999), (POWER, 9.97e36)]
)
def test_undeclared_fill_is_no_data_with_a_notice(tmp_path, caplog, operator, values, fill):
    filled = np.where(np.arange(140) < 30, np.float32(fill), values)
    product = run(operator, named(tmp_path / "a.tif", HV=filled))
    out = product.read(product.band_names[0])
    np.testing.assert_array_equal(np.isnan(out), filled == np.float32(fill))
    assert np.median(out[:, 30]) == pytest.approx(np.median(values), rel=0.2)
    assert "read as no-data" in caplog.text


def test_scattered_zeros_are_values():
    clipped = np.maximum(POWER - np.median(POWER), 0)
    assert np.isfinite(despeckle(clipped, "Boxcar")).all()


def test_the_fill_value_of_a_labelled_array_is_no_data():
    class Labelled(np.ndarray):
        attrs = {"_FillValue": 7.0}  # noqa: RUF012

    image = POWER.copy()
    image[5, 6] = 7
    np.testing.assert_array_equal(np.isnan(despeckle(image.view(Labelled), "Boxcar")), image == 7)


@pytest.mark.parametrize("has_names", [True, False])
def test_angle_and_mask_bands_pass_through(tmp_path, has_names):
    bands = {"VH": DB, "angle": ANGLES, "dataMask": (DB > -20).astype(np.float32)}
    path = tmp_path / "a.tif"
    product = run(
        "Despeckle", named(path, **bands) if has_names else gdal_write(path, np.array([*bands.values()]))
    )
    image, angles, mask = map(product.read, product.band_names)
    assert image.std() < DB.std() / 2
    np.testing.assert_array_equal([angles, mask], [ANGLES, bands["dataMask"]])


@pytest.mark.parametrize("operator", ["Despeckle", "Fuzzy-Thin-Ice", "Multilook", "LinearToFromdB"])
@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("VH", np.round(100 * DB).astype(np.int16), "scaled integers"),
        ("Sigma0_VH", np.round(1e4 * POWER).astype(np.uint16), "scaled integers"),
        ("VH", (DB - DB.mean()) / DB.std(), "standardised"),
    ],
)
def test_values_that_no_backscatter_has_are_refused(tmp_path, operator, name, values, cause):
    if (operator, cause) in [("Multilook", "standardised"), ("LinearToFromdB", "standardised")]:
        name = "Sigma0_VH"  # these also take bands that are no backscatter
    with pytest.raises(InputError, match=cause):
        run(operator, named(tmp_path / "a.tif", **{name: values}))


def test_the_advice_on_decibels_without_a_unit_can_be_followed(tmp_path):
    source = named(tmp_path / "a.tif", VH=DB)
    with pytest.raises(InputError, match="set the parameter unit to dB"):
        run("LinearToFromdB", source)
    np.testing.assert_allclose(run("LinearToFromdB", source, unit="dB").read("VH"), POWER, rtol=1e-5)


def test_multilook_averages_decibels_without_a_unit_as_power(tmp_path):
    found = run("Multilook", named(tmp_path / "a.tif", VH=DB), nRgLooks=2, nAzLooks=2, grSquarePixel=False)
    np.testing.assert_allclose(
        found.read("VH"), 10 * np.log10(POWER.reshape(60, 2, 70, 2).mean((1, 3))), atol=1e-4
    )


@pytest.mark.parametrize(("file", "is_told"), [("scene_HH.tif", False), ("scene.tif", True)])
def test_the_file_s_name_gives_the_polarisation_or_the_guess_is_told(tmp_path, caplog, file, is_told):
    run("Fuzzy-Thin-Ice", gdal_write(tmp_path / file, DB))
    assert ("polarisation of band_1 is unknown" in caplog.text) == is_told


@pytest.mark.parametrize("west", [180.2, -179.8])
def test_a_region_past_180_degrees(tmp_path, west):
    source = gdal_write(
        tmp_path / "a.tif", POWER, crs="EPSG:4326", transform=Affine(0.01, 0, 179.5, 0, -0.01, 70)
    )
    corners = [(west, 69.5), (west + 0.4, 69.5), (west + 0.4, 69.8), (west, 69.8), (west, 69.5)]
    region = f"POLYGON(({', '.join(f'{x} {y}' for x, y in corners)}))"
    run_graph("Subset", input=source, output=tmp_path / "b.tif", geoRegion=region)
    cut = open_product(tmp_path / "b.tif")
    assert cut.width == pytest.approx(40, abs=2)
    assert cut.geocoding.lonlat(0, 0)[0] % 360 == pytest.approx(180.2, abs=0.02)


def test_snaps_mark_for_negative_power_is_dark(caplog):
    decibels = np.full((40, 40), -30, np.float32) + np.random.default_rng(0).normal(0, 2, (40, 40))
    decibels[::3, ::2] = -1e-30
    assert despeckle(decibels, "Boxcar", unit="dB").max() < -25
    assert "lost its negative pixels" in caplog.text
