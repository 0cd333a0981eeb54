"""Ice-Chart on drawn memberships, where every answer is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import CRS, Geod
from scipy.ndimage import gaussian_filter

from benchmarks.chart_scores import features, on_map
from snap_ops import InputError
from snap_ops.algorithms.core import Scan
from snap_ops.operators.ice_chart.operator import IceChart
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.model import array_product
from tests.engine.test_maps import in_radar_geometry

ROWS, COLUMNS = np.indices((300, 400))


def scene(place=(-10, 78), **bands):
    """80 x 60 km in pixels of 200 m, turned by 37 degrees about the place."""
    plane = CRS(f"+proj=aeqd +lon_0={place[0]} +lat_0={place[1]} +datum=WGS84").to_wkt()
    product = array_product(unit="", **{name: np.broadcast_to(v, ROWS.shape) for name, v in bands.items()})
    return in_radar_geometry(product, MapGeocoding(plane, (160, 120, -50_000, 120, -160, 0)))


def chart(*sources, **parameters):
    operator = IceChart(parameters, *sources)
    report = operator.analyse(Scan(1), operator.target.band_names)
    bands = operator.compute(operator.target.window, operator.target.band_names)
    return bands["Ice_Concentration"], bands["Thin_Ice_Concentration"], report, operator.target


def patchy(seed=0):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=ROWS.shape), 12)
    return np.clip(0.5 + 0.4 * field / field.std(), 0, 1)


@pytest.mark.parametrize(
    ("membership", "total", "thin"), [(0, 0, 0), (0.3, 30, 30), (1, 100, 100), (1.75, 100, 25)]
)
def test_concentration_comes_from_the_memberships(membership, total, thin):
    *found, report, target = chart(scene(Ice_Membership=membership))
    for values, expected in zip(found, (total, thin), strict=True):
        np.testing.assert_allclose(values[np.isfinite(values)], expected, atol=1e-3)
    assert report["charted_km2"] == pytest.approx(80 * 60, rel=0.01)
    assert report["ice_km2"] == pytest.approx(48 * total, rel=0.01)
    assert CRS(target.geocoding.wkt).to_epsg() == 3413
    assert target.geocoding.transform[:3:2] == (1000, 1000 * round(target.geocoding.transform[2] / 1000))


def test_thick_floes_in_water_are_no_thin_ice():
    total, thin, *_ = chart(scene(Ice_Membership=2.0 * ((ROWS + COLUMNS) % 4 == 0)), resolution=4000)
    assert np.nanmedian(total) == pytest.approx(25, abs=1)
    assert np.nanmax(thin) < 1e-3


def test_land_and_doubt_are_kept_out_and_have_their_own_polygons(tmp_path):
    land, confidence = COLUMNS < 100, np.where(COLUMNS >= 350, 0.05, 0.9)
    source = scene(
        Ice_Membership=np.where(land | (COLUMNS >= 350), 2.0, 0.5), Ice_Confidence=confidence, Land_Mask=land
    )
    total, _, report, _ = chart(source, vectorFile=tmp_path / "a.geojson")
    assert np.nanmedian(total) == pytest.approx(50)
    expected = {"L": 20 * 60, "I": 50 * 60, "N": 10 * 60}
    assert [report[f"{n}_km2"] for n in ("land", "charted", "doubtful")] == pytest.approx(
        [*expected.values()], rel=0.06
    )
    areas = dict.fromkeys(expected, 0)
    for polygon, properties in features(tmp_path / "a.geojson")[0]:
        areas[properties["POLY_TYPE"]] += Geod(ellps="WGS84").geometry_area_perimeter(polygon)[0] / 1e6
        assert (properties["CT"] is None) == (properties["POLY_TYPE"] != "I")
    assert areas == pytest.approx(expected, rel=0.06)
    assert chart(source, minimumConfidence=0)[2]["doubtful_km2"] == 0


@pytest.mark.parametrize(
    ("percent", "kind", "code"),
    [(1, "W", "00"), (6, "I", "01"), (25, "I", "13"), (55, "I", "46"), (80, "I", "78"), (97, "I", "91")],
)
def test_each_band_has_its_sigrid_code_and_no_stage_of_development(tmp_path, percent, kind, code):
    chart(scene(Ice_Membership=percent / 100), vectorFile=tmp_path / "a.geojson")
    [(_, properties)], lines = features(tmp_path / "a.geojson")
    assert properties.keys() == {"POLY_TYPE", "CT", "NAME", "TOTAL_PCT", "THIN_PCT"}
    assert (properties["POLY_TYPE"], properties["CT"], properties["TOTAL_PCT"], lines) == (
        kind,
        code,
        percent,
        [],
    )


@pytest.mark.parametrize(
    ("place", "crs"),
    [
        ((-10, 78), "auto"),
        ((180, 72), "auto"),
        ((0, 90), "auto"),
        ((40, 89.9), "auto"),
        ((-179.9, -75), "auto"),
        ((0, -90), "auto"),
        ((180, 56), "auto"),
        ((180, 65), "EPSG:4326"),
    ],
)
def test_polygons_are_a_valid_coverage_of_the_scene_anywhere(tmp_path, place, crs):
    source = scene(place, Ice_Membership=patchy())
    total, _, _, target = chart(
        source, vectorFile=tmp_path / "a.geojson", pictureFile=tmp_path / "a.png", crs=crs
    )
    found, lines = features(tmp_path / "a.geojson")
    polygons = np.array([polygon for polygon, _ in found])
    assert shapely.is_valid(polygons).all()
    assert shapely.is_ccw(shapely.get_exterior_ring(polygons)).all()
    assert shapely.coverage_is_valid(polygons)
    assert (np.abs(shapely.bounds([*polygons, *lines])) <= (180, 90, 180, 90)).all()
    assert (
        max(np.abs(np.diff(shapely.get_coordinates(part)[:, 0])).max() for part in shapely.get_parts(lines))
        < 180
    )
    assert shapely.get_num_coordinates(polygons).sum() < total.size

    x, y = np.meshgrid(np.arange(15.3, 390, 7), np.arange(15.3, 290, 7))
    longitude, latitude = (angle.ravel() for angle in source.geocoding.lonlat(x, y))
    point, polygon = shapely.STRtree(polygons).query(shapely.points(longitude, latitude), predicate="within")
    np.testing.assert_array_equal(point, np.arange(x.size))  # in one polygon each
    column, row = (at.astype(int) for at in target.geocoding.pixels(longitude, latitude, target.width / 2))
    means = np.array([properties["TOTAL_PCT"] for _, properties in found])
    assert np.corrcoef(means[polygon], total[row, column])[0, 1] > 0.9


def test_the_ice_edge_is_at_15_percent_with_the_ice_on_its_left_and_goes_through_doubt(tmp_path):
    source = scene(
        Ice_Membership=np.clip((COLUMNS + 0.5 - 100) / 200, 0, 1), Ice_Confidence=np.abs(ROWS - 150) > 30
    )
    chart(source, vectorFile=tmp_path / "a.geojson")
    [line] = features(tmp_path / "a.geojson")[1]
    x, _ = source.geocoding.pixels(*shapely.get_coordinates(line).T)
    np.testing.assert_allclose(x, 130, atol=1.5)
    [flat] = on_map([line], 3413)
    ice, water = on_map(shapely.points(*source.geocoding.lonlat([150, 110], [150, 150])), 3413)
    left = flat.buffer(8000, single_sided=True)
    assert left.contains(ice)
    assert not left.contains(water)
    assert flat.length == pytest.approx(60_000, rel=0.07)


def test_gdal_opens_the_file(tmp_path):
    pyogrio = pytest.importorskip("pyogrio")
    report = chart(scene((180, 72), Ice_Membership=patchy()), vectorFile=tmp_path / "é a.geojson")[2]
    info = pyogrio.read_info(tmp_path / "é a.geojson")
    assert info["crs"] == "EPSG:4326"
    assert info["features"] > report["polygons"]
    assert dict(zip(info["fields"], info["dtypes"], strict=True))["CT"] == "object"
    assert "Not for navigation" in json.loads((tmp_path / "é a.geojson").read_text())["description"]


def test_without_geocoding_the_chart_keeps_rows_and_columns(tmp_path, caplog):
    source = replace(scene(Ice_Membership=patchy()), geocoding=None)
    files = {"vectorFile": tmp_path / "a.geojson", "pictureFile": tmp_path / "a.png"}
    total = chart(source, sourcePixelSize=200, **files)[0]
    np.testing.assert_allclose(total, 100 * patchy().reshape(60, 5, 80, 5).mean(axis=(1, 3)), atol=2)
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]
    assert "Polygons need geocoding" in caplog.text


@pytest.mark.parametrize("bands", [{"Ice_Membership": np.nan}, {"Ice_Membership": 1.0, "Land_Mask": 1.0}])
@pytest.mark.parametrize("resolution", [1000, 100_000])
def test_a_scene_without_sea_gives_an_empty_chart_and_says_so(tmp_path, caplog, bands, resolution):
    files = {"vectorFile": tmp_path / "a.geojson", "pictureFile": tmp_path / "a.png"}
    assert np.isnan(chart(scene(**bands), resolution=resolution, **files)[0]).all()
    assert all(properties["POLY_TYPE"] == "L" for _, properties in features(files["vectorFile"])[0])
    assert "the chart is empty" in caplog.text


@pytest.mark.parametrize(
    ("change", "parameters", "message"),
    [
        ({"bands": array_product(Sigma0_HV=ROWS).bands}, {}, "run Fuzzy-Thin-Ice first"),
        ({"geocoding": None}, {}, "set pixelSize or sourcePixelSize"),
        ({"geocoding": None}, {"crs": "EPSG:3413"}, "no geocoding"),
        ({}, {"resolution": 10}, "past the limit"),
        ({}, {"vectorFile": "chart.kml"}, "use .geojson, .gpkg or .shp"),
        ({}, {"geoRegion": "POLYGON((78 -10, 79 -10, 79 -9, 78 -10))"}, "longitude comes before latitude"),
        ({}, {"geoRegion": "POLYGON((0 0, 1e6 0, 1e6 1e6, 0 0))"}, "must be polygons in longitude"),
        ({}, {"geoRegion": "POLYGON((0 0, 1"}, "not well-known text"),
        ({"geocoding": None}, {"correctionFile": "a.gpkg"}, "correctionFile cannot be placed"),
        ({}, {"crs": "polar"}, "no map of the Earth"),
    ],
)
def test_what_cannot_be_charted_is_refused(change, parameters, message):
    with pytest.raises(InputError, match=message):
        IceChart(parameters, replace(scene(Ice_Membership=1.0), **change))


def test_a_patch_too_small_for_a_zone_is_not_called_ice_free(tmp_path):
    source = scene(Ice_Membership=2.0 * (np.hypot(ROWS - 150, COLUMNS - 200) < 5))
    chart(source, vectorFile=tmp_path / "a.geojson")
    floe = shapely.Point(source.geocoding.lonlat(200, 150))
    assert [p["CT"] for polygon, p in features(tmp_path / "a.geojson")[0] if polygon.contains(floe)] == ["01"]


def test_cells_larger_than_the_scene_are_named_as_the_cause_of_an_empty_chart(caplog):
    chart(scene(Ice_Membership=2.0), resolution=100_000)
    assert "resolution of 100000 m is too coarse" in caplog.text


def test_a_time_in_the_name_is_taken_with_a_notice(caplog):
    report = chart(replace(scene(Ice_Membership=2.0), name="S1_20200125T114955_sigma0"))[2]
    assert report["time"] == "2020-01-25T11:49:55Z"
    assert "is taken from its name" in caplog.text
