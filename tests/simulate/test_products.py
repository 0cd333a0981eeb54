import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import rasterio
import tifffile
import xarray_sentinel

from snap_ops.errors import InputError
from snap_ops.simulate import IceScene, Truth, simulate_grd

TINY = IceScene(width=300, height=200)


def only(folder, pattern):
    (path,) = folder.glob(pattern)
    return path


def open_group(truth, group):
    return xarray_sentinel.open_sentinel1_dataset(truth.path, group=group)


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return simulate_grd(TINY, tmp_path_factory.mktemp("simulated"))


@pytest.mark.parametrize(("mode", "group"), [("EW", "EW/HV"), ("IW", "IW/VH"), ("SM", "S4/HV")])
def test_xarray_sentinel_calibrates_to_the_truth(tmp_path, mode, group):
    truth = simulate_grd(replace(TINY, mode=mode), tmp_path)
    lut = open_group(truth, f"{group}/calibration").sigmaNought
    sigma0 = xarray_sentinel.calibrate_intensity(open_group(truth, group).measurement, lut).values
    np.testing.assert_allclose(np.nan_to_num(sigma0), np.nan_to_num(truth.measured()), rtol=1e-5)


@pytest.mark.parametrize(
    "group", ["gcp", "orbit", "attitude", "dc_estimate", "azimuth_fm_rate", "coordinate_conversion"]
)
def test_xarray_sentinel_reads_the_metadata(tiny, group):
    assert open_group(tiny, f"EW/HH/{group}").sizes["azimuth_time"] >= 2


def test_the_noise_xml_states_the_annotated_noise(tiny):
    def numbers(element, tag):
        return np.array(element.findtext(tag).split(), float)

    root = ElementTree.parse(only(tiny.path, "annotation/calibration/noise*-hv-*"))
    vectors, columns = list(root.iter("noiseRangeVector")), np.arange(tiny.width)
    dense = np.array([np.interp(columns, numbers(v, "pixel"), numbers(v, "noiseRangeLut")) for v in vectors])
    lines = [int(vector.findtext("line")) for vector in vectors]
    power = np.array([np.interp(np.arange(tiny.height), lines, column) for column in dense.T]).T
    for block in root.iter("noiseAzimuthVector"):
        top, left, bottom, right = (int(child.text) for child in block[1:5])
        factor = np.interp(
            np.arange(top, bottom + 1), numbers(block, "line"), numbers(block, "noiseAzimuthLut")
        )
        power[top : bottom + 1, left : right + 1] *= factor[:, None]
    valid = tiny.dn() > 0
    gain = tiny.dn().astype(float) ** 2 / tiny.measured()
    np.testing.assert_allclose((power / gain)[valid], tiny.annotated_noise()[valid], rtol=1e-5)


def test_old_noise_layout(tmp_path):
    truth = simulate_grd(replace(TINY, old_noise_layout=True, polarisations=("HV",)), tmp_path)
    root = ElementTree.parse(only(truth.path, "annotation/calibration/noise*")).getroot()
    assert [child.tag for child in root] == ["adsHeader", "noiseVectorList"]
    assert 'version="002.84"' in (truth.path / "manifest.safe").read_text()


def test_the_tiff_is_like_esas(tiny):
    path = only(tiny.path, "measurement/*-hh-*")
    with tifffile.TiffFile(path) as tiff:
        assert (tiff.pages[0].compression, tiff.pages[0].rowsperstrip) == (1, 1)
    with rasterio.open(path) as raster:
        assert raster.dtypes == ("uint16",)
        np.testing.assert_array_equal(raster.read(1), tiny.dn(polarisation="HH"))
        points, crs = raster.gcps
    assert crs.to_epsg() == 4326
    assert np.mean([point.y for point in points]) == pytest.approx(79, abs=0.2)


@pytest.mark.parametrize("longitude", [-4, 180])
def test_geolocation_agrees_with_the_spacing_and_the_orbit(tmp_path, longitude):
    truth = simulate_grd(replace(TINY, longitude=longitude), tmp_path)
    grid, orbit = open_group(truth, "EW/HV/gcp"), open_group(truth, "EW/HV/orbit")
    lon, lat = grid.longitude.values, grid.latitude.values
    assert (np.ptp(lon) > 300) == (longitude == 180)
    across = pyproj.Geod(ellps="WGS84").inv(lon[0, 0], lat[0, 0], lon[0, -1], lat[0, -1])[2]
    assert across == pytest.approx(299 * open_group(truth, "EW/HV").attrs["range_pixel_spacing"], rel=1e-3)
    ground = np.array(pyproj.Transformer.from_crs(4979, 4978).transform(lat[0], lon[0], 0 * lat[0]))
    satellite = orbit.position.sel(azimuth_time=grid.azimuth_time[0], method="nearest").values
    distance = np.linalg.norm(ground - satellite[:, None], axis=0)
    np.testing.assert_allclose(distance, grid.slant_range_time * 299792458 / 2, atol=50)


@pytest.mark.parametrize("deflate", [False, True])
def test_a_zip_holds_the_same_files(tiny, tmp_path, deflate):
    with zipfile.ZipFile(simulate_grd(TINY, tmp_path, zipped=True, deflate=deflate).path) as archive:
        zipped = {name: archive.read(name) for name in archive.namelist() if not name.endswith("/")}
    files = [path for path in tiny.path.rglob("*") if path.is_file()]
    assert zipped == {path.relative_to(tiny.path.parent).as_posix(): path.read_bytes() for path in files}


def test_scenes_share_a_folder_and_a_failure_leaves_them_alone(tmp_path, monkeypatch):
    paths = {simulate_grd(replace(TINY, seed=seed), tmp_path).path for seed in (0, 1, 0)}
    monkeypatch.setattr(Truth, "dn", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        simulate_grd(TINY, tmp_path)
    assert set(tmp_path.iterdir()) == paths
    assert [len(list(path.glob("measurement/*"))) for path in paths] == [2, 2]


def test_a_template_is_filled(tiny, tmp_path):
    filled = simulate_grd(IceScene(template=tiny.path, polarisations=("HV",), seed=5), tmp_path)
    np.testing.assert_allclose(filled.annotated_noise(), tiny.annotated_noise(), rtol=1e-5)
    np.testing.assert_array_equal(tifffile.imread(only(filled.path, "measurement/*")), filled.dn())
    with pytest.raises(InputError, match="no VV, only HH, HV"):
        Truth(IceScene(template=tiny.path, polarisations=("VV",)))


@pytest.mark.parametrize(
    ("name", "mode"), [("safe-ew-grd-2022", "EW"), ("safe-iw-grd-2021", "IW"), ("safe-sm-grd-s1c-2025", "SM")]
)
def test_the_modelled_noise_is_close_to_a_real_products(real_data, name, mode):
    real = Truth(IceScene(template=only(real_data / name, "S1*")))
    model = Truth(IceScene(mode=mode, width=real.width, height=real.height))
    rows = slice(2000, None, 211)
    difference = 10 * np.log10(model.annotated_noise(rows) / real.annotated_noise(rows))
    assert model.swaths == real.swaths
    assert np.nanmedian(abs(difference)) < 0.5
