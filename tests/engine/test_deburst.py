"""Joining bursts and subswaths: the TOPSAR-Deburst stand-in, and one coastline for a whole product."""

import shutil

import numpy as np
import pytest
import rasterio.features
import shapely
from pyproj import Geod

from benchmarks.chart_scores import features, on_map
from snap_ops import InputError, open_product, run_graph
from snap_ops.engine.standins.topsar_deburst import TopsarDeburst
from snap_ops.simulate import CoastScene, CoastTruth, simulate_slc
from tests.engine.support import gdal_open, run_chain

DEBURST = "TOPSAR-Deburst"


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    scene = CoastScene(width=500, height=900, bursts=3, overlap=60, swaths=("IW1", "IW2", "IW3"), ships=0)
    return simulate_slc(scene, tmp_path_factory.mktemp("slc"))


def test_each_sample_lies_where_its_subswath_saw_it(truth, tmp_path):
    joined = run_chain(truth.path, tmp_path / "out.dim", (DEBURST, {"selectedPolarisations": "VV"}))
    assert joined.band_names == ["i_VV", "q_VV", "Intensity_VV"]
    found = joined.read("i_VV") + 1j * joined.read("q_VV")
    assert np.isfinite(found[20:-40, 20:-20]).all()
    for name in truth.scene.swaths:
        own = CoastTruth(truth.scene, name)
        swath, lines = own.swath, np.arange(own.height)
        lines = lines[np.abs(lines % swath.lines_each - swath.lines_each / 2) < swath.advance / 2 - 1]
        shown = found[swath.ground(lines), swath.offset + 35 : swath.offset + own.width - 35]
        np.testing.assert_array_equal(shown, own.dn(polarisation="VV")[lines, 35:-35])
        latitude, longitude = swath.geometry.locate(400, 250)
        np.testing.assert_allclose(
            joined.geocoding.pixels(longitude, latitude), (swath.offset + 250.5, 400.5), atol=0.3
        )


def test_a_split_keeps_its_names_and_its_place(truth, tmp_path):
    split = ("TOPSAR-Split", {"subswath": "IW2", "firstBurstIndex": 2})
    joined = run_chain(truth.path, tmp_path / "out.dim", split, "Calibration", DEBURST)
    swath = CoastTruth(truth.scene, "IW2").swath
    assert joined.band_names == ["Sigma0_IW2_VH", "Sigma0_IW2_VV"]
    assert joined.window.shape == (swath.advance + swath.lines_each, swath.width)
    latitude, longitude = swath.geometry.locate(swath.advance + 300, 250)
    np.testing.assert_allclose(joined.geocoding.pixels(longitude, latitude), (250.5, 300.5), atol=0.3)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (["Subswath-Selection", ("Subset", {"region": "0,100,200,400"})], "is a subset"),
        ([DEBURST], "no bursts to join"),
        (["Subswath-Selection", "Multilook"], "no bursts to join"),
    ],
)
def test_what_has_no_whole_bursts_is_refused(truth, tmp_path, steps, message):
    with pytest.raises(InputError, match=message):
        run_chain(truth.path, tmp_path / "out.dim", *steps, DEBURST)


def test_all_subswaths_give_one_coastline(truth, tmp_path):
    result = run_graph("doppler_coastline", input=truth.path, output=tmp_path / "coast.dim")
    coast, line = (
        open_product(result.outputs[0]),
        max(features(tmp_path / "coast.dim.geojson")[1], key=shapely.length),
    )
    points = shapely.get_coordinates(line).T
    x, y = coast.geocoding.pixels(*points)
    assert x.min() < 440 < 500 < x.max()  # across the first seam
    assert np.ptp(y) > 0.9 * coast.height
    assert np.percentile(np.abs(truth.shore_distance(*points)), 95) < 4  # as for each subswath alone
    assert list(result.reports["Coastline-Extraction"]["subswaths"]) == ["IW1", "IW2", "IW3"]
    land, doppler = coast.read("Land_Mask"), coast.read("Doppler_VV")
    assert abs(np.nanmedian(doppler[land == 1])) < 3 < 20 < np.nanmedian(doppler[land == 0])


@pytest.mark.parametrize("subswath", ["all", "IW2"])
def test_a_mapped_shore_lies_on_its_own_geojson(truth, tmp_path, subswath):
    run_graph(
        "doppler_coastline", input=truth.path, output=tmp_path / "coast.tif", subswath=subswath, crs="auto"
    )
    with gdal_open(tmp_path / "coast.tif") as file:
        mask, lines = file.read(1), on_map(features(tmp_path / "coast.tif.geojson")[1], file.crs)
        rows, columns = np.nonzero(mask[:, 1:] + mask[:, :-1] == 1)
        shore = shapely.points(*(rasterio.transform.xy(file.transform, rows, columns + 0.5)))
        assert len(shore) > 100
        assert shapely.distance(shore, shapely.union_all(lines)).max() < 2 * file.res[0]
    valid_regions = list(rasterio.features.shapes(np.isfinite(mask).astype("u1"), np.isfinite(mask)))
    assert len(valid_regions) == 1  # no stripes


def test_a_polarisation_that_one_subswath_lacks_is_left_out(truth, tmp_path, caplog):
    source = shutil.copytree(truth.path, tmp_path / truth.path.name)
    next(source.glob("measurement/*iw2*-vh-*")).unlink()
    run_graph("doppler_coastline", input=source, output=tmp_path / "coast.dim")
    assert open_product(tmp_path / "coast.dim").band_names[2:] == ["Doppler_VV", "Radial_Velocity_VV"]
    assert "Not every subswath has VH" in caplog.text


def test_real_subswaths_meet_without_a_jump_though_one_is_all_mountains(real_data):
    product = open_product(next((real_data / "safe-iw-slc-s1b-2021").glob("S1*")))
    joined = TopsarDeburst({"selectedPolarisations": "VH"}, product).target
    longitude, latitude = joined.geocoding.lonlat(np.arange(500, joined.width, 500), 6000)
    steps = np.array(Geod(ellps="WGS84").line_lengths(longitude, latitude))
    assert np.abs(steps[1:] / steps[:-1] - 1).max() < 0.1
