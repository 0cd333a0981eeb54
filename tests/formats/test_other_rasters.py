"""Rasters as GDAL, NetCDF and other providers write them."""

import warnings

import numpy as np
import pytest
from affine import Affine

from snap_ops import InputError, open_product, run_graph
from snap_ops.engine.batch.scenes import find_scenes
from snap_ops.product import units
from snap_ops.product.times import acquisition_times
from tests.engine.support import gdal_open, gdal_write, speckle

MAP = {"crs": "EPSG:3413", "transform": Affine(40, 0, 5e5, 0, -40, -8e5)}


@pytest.fixture
def netcdf():
    with warnings.catch_warnings(action="ignore"):
        import netCDF4

    def write(path, variables, **options):
        """Each variable is its dimensions, its values and its attributes."""
        with netCDF4.Dataset(path, "w", **options) as file:
            for name, (axes, values, attributes) in variables.items():
                for axis, size in zip(axes, np.shape(values), strict=True):
                    if axis not in file.dimensions:
                        file.createDimension(axis, size)
                fill = attributes.get("_FillValue")
                variable = file.createVariable(name, np.asarray(values).dtype, axes, fill_value=fill)
                variable[...] = values
                variable.setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})
        return path

    return write


@pytest.mark.parametrize(
    ("driver", "suffix", "error"),
    [("PNG", "png", 0), ("JPEG", "jpg", 3), ("HFA", "img", 0), ("GPKG", "gpkg", 0)],
)
def test_any_driver_gives_the_pixels_and_the_place(tmp_path, driver, suffix, error):
    values = np.add.outer(np.arange(40), 2 * np.arange(50)).astype(np.uint8) + 10
    product = open_product(gdal_write(tmp_path / f"a.{suffix}", values, driver=driver, **MAP))
    np.testing.assert_allclose(product.read("band_1"), values, atol=error)
    same = open_product(gdal_write(tmp_path / "b.tif", values, **MAP))
    np.testing.assert_allclose(product.geocoding.lonlat(3, 7), same.geocoding.lonlat(3, 7))


def test_complex_samples_become_i_q_and_intensity(tmp_path):
    values = (speckle() + 1j * speckle(seed=1)).astype(np.complex64)
    product = open_product(gdal_write(tmp_path / "slc_VV.tif", values))
    assert list(product.band_names) == ["i_VV", "q_VV", "Intensity_VV"]
    np.testing.assert_array_equal(product.read("q_VV"), values.imag)
    np.testing.assert_allclose(product.read("Intensity_VV"), abs(values) ** 2, rtol=1e-5)


def test_a_vrt_reads_local_files_and_no_others(tmp_path):
    gdal_write(tmp_path / "a.tif", speckle())
    vrt = (
        '<VRTDataset rasterXSize="50" rasterYSize="40"><VRTRasterBand dataType="Float32" band="1">'
        '<SimpleSource><SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource>'
        "</VRTRasterBand></VRTDataset>"
    )
    (path := tmp_path / "a.vrt").write_text(vrt.format("a.tif"))
    np.testing.assert_array_equal(open_product(path).read("band_1"), speckle())
    path.write_text(vrt.format("/vsimem/a.tif"))
    with pytest.raises(InputError, match="no local file"):
        open_product(path)


def test_a_folder_with_a_file_for_each_polarisation_is_one_product(tmp_path):
    for seed, name in enumerate(["HV", "HH", "inc_map"]):
        gdal_write(tmp_path / f"S1A_EW_DHP_RTC30_G_gpuned_1A2B_{name}.tif", speckle(seed=seed), **MAP)
    product = open_product(tmp_path)
    assert list(product.band_names) == ["Gamma0_HH", "Gamma0_HV", "inc_map"]
    np.testing.assert_array_equal(product.read("Gamma0_HV"), speckle())


def test_polarisations_on_different_grids_are_refused(tmp_path):
    gdal_write(tmp_path / "a_HH.tif", speckle(), **MAP)
    gdal_write(tmp_path / "a_HV.tif", speckle(), **MAP | {"transform": Affine(40, 0, 6e5, 0, -40, -8e5)})
    with pytest.raises(InputError, match="not on one grid"):
        open_product(tmp_path)


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("step", [1, -1], ids=["north first", "south first"])
def test_a_cf_map_is_scaled_masked_and_north_up(tmp_path, netcdf, format, step):
    stored = np.round(1000 * np.log10(speckle())).astype(np.int16)
    stored[3, 4] = -32768
    attributes = {"units": "dB", "scale_factor": 0.01, "_FillValue": -32768}
    variables = {
        "lat": (("lat",), (80 - 0.01 * np.arange(40))[::step], {}),
        "lon": (("lon",), 10 + 0.02 * np.arange(50), {}),
        "Sigma0_HV": (("lat", "lon"), stored[::step], attributes),
    }
    product = open_product(netcdf(tmp_path / "a.nc", variables, format=format))
    expected = np.where(stored == -32768, np.nan, stored / 100)
    np.testing.assert_allclose(product.read("Sigma0_HV"), expected, rtol=1e-6)
    assert product.geocoding.lonlat(0.5, 0.5) == pytest.approx((10, 80))


def test_a_scene_laid_out_like_ai4arctic_s(tmp_path, netcdf):
    lines, samples = (axis.ravel() for axis in np.meshgrid([0.0, 20, 39], [0.0, 25, 49], indexing="ij"))
    image, points = ("sar_lines", "sar_samples"), ("sar_grid_points",)
    variables = {
        "nersc_sar_primary": (image, 10 * np.log10(speckle()), {}),
        "nersc_sar_secondary": (image, 10 * np.log10(speckle(seed=1)) - 10, {}),
        "sar_grid_line": (points, lines, {}),
        "sar_grid_sample": (points, samples, {}),
        "sar_grid_latitude": (points, 75 - lines / 1000, {}),
        "sar_grid_longitude": (points, samples / 500, {}),
        "sar_grid_incidenceangle": (points, 20 + samples / 2, {}),
    }
    product = open_product(netcdf(tmp_path / "a.nc", variables))
    assert [units.polarisation(band) for band in product.bands] == ["HH", "HV"]
    np.testing.assert_array_equal(product.read("nersc_sar_primary"), variables["nersc_sar_primary"][1])
    assert product.geocoding.lonlat(25.5, 20.5) == pytest.approx((0.05, 74.98), abs=1e-3)
    assert product.tie_points[0].at(np.array(10.5), np.array(5.5)) == pytest.approx(25, abs=0.01)


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_truncated_netcdf_is_refused(tmp_path, netcdf, format):
    path = netcdf(tmp_path / "a.nc", {"Sigma0_HV": (("y", "x"), speckle(), {})}, format=format)
    path.write_bytes(path.read_bytes()[:-4000])
    with pytest.raises(InputError, match="truncated"):
        open_product(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_envi_header_opens_in_any_usual_encoding(tmp_path, encoding):
    path = gdal_write(tmp_path / "a.img", speckle(), driver="ENVI", **MAP)
    header, place = path.with_suffix(".hdr"), open_product(path).geocoding.lonlat(1, 1)
    header.write_text(header.read_text() + "; Tromsø\n", encoding, newline="\r\n")
    product = open_product(path)
    np.testing.assert_array_equal(product.read(product.band_names[0]), speckle())
    assert product.geocoding.lonlat(1, 1) == place


def test_nansat_s_tags_give_the_polarisation(real_data):
    (band,) = open_product(next(real_data.glob("s1-ew-hv-full-resolution/*.tif"))).bands
    assert (units.polarisation(band), units.quantity(band)) == ("HV", "sigma0")


def test_a_batch_takes_such_a_folder_as_one_scene_beside_others(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name in ("day1_HH", "day1_HV", "day1_inc_map", "other"):
        gdal_write(folder / f"{name}.tif", speckle(), **MAP)
    assert sorted(find_scenes([str(folder)], tmp_path / "out")) == ["in", "other"]


@pytest.mark.parametrize(
    ("tags", "hour"),
    [
        (
            {
                "ACQUISITION_START_TIME": "2023-02-01T06:00:00.5",
                "ACQUISITION_STOP_TIME": "2023-02-01T06:01:00",
            },
            6,
        ),
        ({"NC_GLOBAL#time_coverage_start": "2023-02-01T08:00:00+01:00"}, 7),
        ({"start_time": "01-FEB-2023 09:00:00.000000", "time": "noon"}, 9),
        ({"TIFFTAG_DATETIME": "2023:02:01 06:00:00", "PROCESSING_TIME": "2023-02-01T06:00:00"}, None),
    ],
)
def test_a_raster_s_tags_give_its_time_which_our_formats_keep(tmp_path, tags, hour):
    with gdal_open(gdal_write(tmp_path / "a.tif", speckle(), **MAP), "r+") as file:
        file.update_tags(**tags)
    for source, target in (("a.tif", "b.dim"), ("b.dim", "c.tif"), ("c.tif", "d.tif")):
        run_graph("Subset", input=tmp_path / source, output=tmp_path / target)
        times = acquisition_times(open_product(tmp_path / target).metadata)
        assert [time.hour for time in times] == ([hour, hour] if hour else [])
