import json
import pickle
import subprocess
import sys

import numpy as np
import pyproj
import pytest
import rioxarray
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from snap_ops import InputError, apply, open_dataset, open_product, run_graph
from snap_ops.formats.files.raw import RawRaster
from snap_ops.product.geometry.geocoding import MapGeocoding, to_sphere
from snap_ops.product.geometry.positions import positions
from snap_ops.simulate import IceScene, simulate_grd
from tests.api.support import assert_equals_file


@pytest.fixture
def reads(monkeypatch):
    """The windows that are read from files."""
    seen, samples = [], RawRaster.samples
    monkeypatch.setattr(
        RawRaster, "samples", lambda self, window: seen.append(window) or samples(self, window)
    )
    return seen


@pytest.mark.parametrize("chunks", [None, 100])
def test_only_what_is_asked_for_is_read(sea, reads, chunks):
    scene = open_dataset(sea, chunks=chunks)
    crop = apply("Calibration", scene).isel(x=slice(110, 150), y=slice(20, 60))
    assert "Amplitude_HV" in repr(scene)
    assert len(scene._repr_html_()) < 100_000
    assert not reads
    scene.Amplitude_HV[20:60, 110:150].load()
    assert reads == [(100, 0, 100, 100) if chunks else (110, 20, 40, 40)]
    crop.Sigma0_HV.load()
    assert len(reads) == 2


def test_it_is_a_backend(sea, sea_map, scene):
    assert xr.open_dataset(sea, engine="snap_ops").Amplitude_HV.identical(scene.Amplitude_HV)
    assert "Ice_Class" not in xr.open_dataset(sea_map, drop_variables="Ice_Class")
    chunked = xr.open_dataset(sea, engine="snap_ops", chunks={})
    assert (scene.Amplitude_HV.chunks, chunked.chunks["y"]) == (None, (330,))
    assert apply("Calibration", chunked).Sigma0_HV.equals(apply("Calibration", scene).Sigma0_HV)


def test_the_backend_costs_other_files_no_imports():
    code = "import sys, snap_ops.api.datasets.backend; print(*sys.modules)"
    assert "snap_ops.formats" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


_INDEX = st.one_of(
    st.slices(420), st.integers(-330, 329), st.lists(st.integers(0, 329), min_size=1, max_size=4)
)


@given(rows=_INDEX, columns=_INDEX)
def test_any_index_gives_what_numpy_gives(sea, rows, columns):
    expected = xr.DataArray(open_product(sea).read("Amplitude_HV"))[rows, columns]
    np.testing.assert_array_equal(open_dataset(sea).Amplitude_HV[rows, columns], expected)


@pytest.mark.parametrize("chunks", [0, "big", {"z": 5}, 2.5])
def test_bad_chunks_are_named(sea, chunks):
    with pytest.raises(InputError, match="chunk"):
        open_dataset(sea, chunks=chunks)


def test_attributes_follow_cf(sea_map):
    ice = open_dataset(sea_map)
    assert ice.Sigma0_HV.standard_name == "surface_backwards_scattering_coefficient_of_radar_wave"
    assert {ice[name].units for name in ice} == {"1"}
    assert ice.Ice_Class.flag_meanings == "Open_water Thin_ice Thick_ice"
    assert ice.Ice_Class.flag_values.tolist() == [0, 1, 2]
    assert ice.x.standard_name == "projection_x_coordinate"
    assert ice.time_coverage_start.startswith("2023-03-01T")
    assert "Fuzzy-Thin-Ice mode=auto" in ice.history


def test_rioxarray_understands_a_map_and_its_crops(sea, tmp_path):
    (path,) = run_graph("denoise", input=sea, output=tmp_path / "map.tif", crs="EPSG:3413").outputs
    part = {"x": slice(40, 200), "y": slice(7, 150)}
    ours, theirs = open_dataset(path).Sigma0_HV.isel(part), rioxarray.open_rasterio(path)[1].isel(part)
    assert ours.rio.crs == theirs.rio.crs == "EPSG:3413"
    assert ours.rio.transform().almost_equals(theirs.rio.transform())
    np.testing.assert_array_equal(ours.rio.reproject(32633, nodata=np.nan), theirs.rio.reproject(32633))


@pytest.mark.parametrize("place", [(80, 12), (-66, 179.9), (86.5, -179.5)])
def test_positions_are_those_of_the_geocoding(tmp_path, place):
    path = simulate_grd(IceScene(width=400, height=300, latitude=place[0], longitude=place[1]), tmp_path).path
    scene, product = open_dataset(path, chunks=130), open_product(path)
    x, y = np.meshgrid(scene.x + 0.5, scene.y + 0.5)
    apart = to_sphere(scene.longitude, scene.latitude) - to_sphere(*product.geocoding.lonlat(x, y))
    assert np.linalg.norm(apart, axis=-1).max() * 6.371e6 < 4  # metres; float32 has steps of up to 1.7
    assert abs(scene.longitude).max() <= 180
    np.testing.assert_allclose(scene.incidence_angle, product.tie_points[0].at(x, y), atol=0.02)


def test_positions_around_the_pole():
    turned = MapGeocoding(pyproj.CRS(3413).to_wkt(), (30, 10, -2000, 10, -30, 1000))
    product, (y, x) = positions(turned, None, (90, 110)), np.indices((90, 110)) + 0.5
    apart = to_sphere(product.read("longitude"), product.read("latitude")) - to_sphere(*turned.lonlat(x, y))
    assert np.linalg.norm(apart, axis=-1).max() * 6.371e6 < 2


def test_each_subswath_has_its_own_dimensions(two_swaths, tmp_path):
    slc = open_dataset(two_swaths.path)
    assert slc.i_IW2_VV.dims == ("y_IW2", "x_IW2")
    assert slc.incidence_angle_IW2.mean() > slc.incidence_angle_IW1.mean()
    split = run_graph(
        "TOPSAR-Split", input=two_swaths.path, output=tmp_path / "s.dim", subswath="IW2"
    ).outputs[0]
    expected = apply("Calibration", split).Sigma0_IW2_VV[30:200, 50:]
    crop = slc.isel(y_IW2=slice(30, 200), x_IW2=slice(50, None))
    np.testing.assert_array_equal(
        apply("Calibration", crop[["i_IW2_VV", "q_IW2_VV"]]).Sigma0_IW2_VV, expected
    )
    with pytest.raises(InputError, match="several subswaths"):
        apply("Calibration", crop)


def test_a_relative_path_outlasts_a_change_of_folder(sea, tmp_path, monkeypatch):
    monkeypatch.chdir(sea.parent)
    scene = open_dataset(sea.name)
    monkeypatch.chdir(tmp_path)
    assert scene.Amplitude_HV.max() > 0


def test_another_process_gets_the_same_pixels_and_writes_nothing(scene, tmp_path):
    crop = apply("Calibration", scene.isel(x=slice(30, None)))
    denoised = apply("Noise-Vector-Subtraction", crop, reportFile=tmp_path / "noise.json")
    (tmp_path / "noise.json").unlink()
    code = "import pickle, sys; print(float(pickle.load(sys.stdin.buffer).Sigma0_HV.sum()))"
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(denoised))
    assert json.loads(printed) == float(denoised.copy(deep=True).Sigma0_HV.sum())
    assert not any(tmp_path.iterdir())


def test_on_a_dask_cluster(sea):
    from distributed import Client

    def smooth(persist):
        sigma0 = apply("Calibration", open_dataset(sea, chunks=200)).Sigma0_HV * 2
        return apply("Despeckle", sigma0.persist() if persist else sigma0, filter="Lee").Sigma0_HV.values

    expected = smooth(False)
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"):
        np.testing.assert_array_equal(smooth(False), expected)
        np.testing.assert_array_equal(smooth(True), expected)


def test_a_saved_crop_keeps_its_annotation(scene, tmp_path):
    crop = apply("Calibration", scene).isel(x=slice(50, 400), y=slice(11, None, 2))
    crop.to_netcdf(tmp_path / "crop.nc")
    run_graph("Noise-Vector-Subtraction", input=tmp_path / "crop.nc", output=tmp_path / "from_file.dim")
    for source in (
        crop,
        xr.open_dataset(tmp_path / "crop.nc"),
        open_dataset(tmp_path / "crop.nc", chunks=64),
    ):
        result = apply("Noise-Vector-Subtraction", source)
        result.to_netcdf(tmp_path / "next.nc")  # it reads one NetCDF file while it writes another
        assert_equals_file(xr.load_dataset(tmp_path / "next.nc"), tmp_path / "from_file.dim")


def test_a_saved_map_opens_whole_here_and_in_gdal(sea_map, tmp_path):
    open_dataset(sea_map, chunks="auto").to_netcdf(tmp_path / "ice.nc")
    ours, expected = assert_equals_file(open_dataset(tmp_path / "ice.nc"), sea_map)
    assert ours.history == expected.history
    classes = rioxarray.open_rasterio(f"netcdf:{tmp_path / 'ice.nc'}:Ice_Class")
    assert (classes.dtype, classes.rio.crs) == ("uint8", "EPSG:3413")
    assert classes.rio.transform()[:6] == pytest.approx(expected.geocoding.transform)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "newer snap-ops"),
        ({"product": np.int8([1, 2])}, "damaged"),
        ({"annotation": "x"}, "damaged"),
    ],
)
def test_a_description_that_cannot_be_read_is_refused(scene, change, message):
    scene.snap_ops.attrs.update(change)
    with pytest.raises(InputError, match=message):
        apply("Calibration", scene)
