"""Reading radiometer maps and ice charts as priors."""

import json
from datetime import datetime

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import CRS, Transformer

from benchmarks.ice_reference import CORNER, write_raster
from snap_ops import InputError, open_product, run_graph
from snap_ops.formats.prior.charts import ChartPrior
from snap_ops.formats.prior.dates import period_in_name
from snap_ops.formats.prior.rasters import RasterPrior
from snap_ops.formats.prior.reader import open_prior
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.simulate import SeaScene, simulate_grd

POLAR = CRS(3413).to_wkt()
GRID = MapGeocoding(POLAR, (25_000, 0, CORNER[0], 0, -25_000, CORNER[1]))


def at(prior, longitude, latitude):
    """The prior's value on a cell of 2 km around a point."""
    x, y = Transformer.from_crs(4326, 3413, always_xy=True).transform(longitude, latitude)
    return prior.on_grid(MapGeocoding(POLAR, (2000, 0, x - 1000, 0, -2000, y + 1000)), (1, 1), 1)[0, 0]


@pytest.mark.parametrize(
    ("name", "start", "days"),
    [
        ("NSIDC0079_SEAICE_PS_N25km_20081219_v4.0.nc", "2008-12-19", 1),
        ("N_20250601_concentration_v3.0.tif", "2025-06-01", 1),
        ("asi-AMSR2-n6250-20200101-v5.4.nc", "2020-01-01", 1),
        ("ice_conc_nh_ease2-250_cdr-v3p1_202002.nc", "2020-02-01", 29),
    ],
)
def test_real_radiometer_maps(real_data, name, start, days):
    prior = RasterPrior(real_data / "ice-priors" / name)
    assert at(prior, -120, 84) > 85  # the oldest ice
    assert at(prior, 3, 69) < 1  # the Norwegian Sea
    assert np.isnan(at(prior, -40, 74))  # Greenland
    assert prior.period.start == datetime.fromisoformat(start)
    assert prior.period.days_from(prior.period.start) == pytest.approx(days, abs=0.01)


def test_the_pole_hole_is_no_data(real_data):
    assert np.isnan(at(RasterPrior(real_data / "ice-priors/N_20250601_concentration_v3.0.tif"), 0, 89.9))


def test_a_real_chart_of_an_ice_service(real_data):
    path = real_data / "ice-chart-sigrid3/cis_SGRDREA_20201102T.gpkg"
    description, _, shapes, columns = pyogrio.raw.read(path, columns=["CT", "POLY_TYPE"])
    polygons, to_degrees = (
        shapely.from_wkb(shapes),
        Transformer.from_crs(description["crs"], 4326, always_xy=True),
    )
    for column, code, expected in ((0, "91", 95), (0, "70", 70), (0, "00", 0), (1, "L", np.nan)):
        largest = max(polygons[columns[column] == code], key=shapely.area)
        inside = shapely.get_coordinates(shapely.maximum_inscribed_circle(largest))[0]
        np.testing.assert_equal(at(ChartPrior(path), *to_degrees.transform(*inside)), expected)
    assert ChartPrior(path).period.start == datetime(2020, 11, 2)


@pytest.mark.parametrize(
    ("full", "flags"),
    [
        (1, (1.1, 1.2)),
        (1, (2.51, 2.54)),
        (100, (120, 254)),
        (250, (251, 255)),
        (1000, (2510, 2540)),
        (1e4, (-1, 65535)),
    ],
)
def test_any_scale_with_its_flags(tmp_path, full, flags):
    values = np.array([[0, 0.4 * full, 0.9 * full, *flags]])
    prior = RasterPrior(write_raster(tmp_path / "map.tif", {"z": values}, 25_000))
    np.testing.assert_allclose(prior.on_grid(GRID, (1, 5), 1), [[0, 40, 90, np.nan, np.nan]], atol=0.01)
    assert "so it is read as" in prior.notices[0]


def test_a_map_in_degrees_across_the_antimeridian(tmp_path):
    by_longitude = np.broadcast_to(np.where(np.arange(360) < 180, 20.0, 80.0), (30, 360))
    prior = RasterPrior(write_raster(tmp_path / "map.tif", {"sic": by_longitude}, 1, "EPSG:4326", (0, 90)))
    assert [at(prior, longitude, 75) for longitude in (170, -170)] == pytest.approx([20, 80])


def test_our_own_chart_serves_as_raster_and_as_polygons(tmp_path):
    scene = SeaScene(width=500, height=400, looks=300, seed=3, latitude=74, longitude=0)
    truth = simulate_grd(scene, tmp_path)
    run_graph("ice_chart", input=truth.path, output=tmp_path / "chart.tif", resolution=3000)
    is_ice = truth.classes()[5::10, 5::10] > 0
    sea = truth.classes()[5::10, 5::10] != 255
    for name in ("chart.tif", "chart.tif.geojson"):
        prior = open_prior(tmp_path / name, open_product(truth.path))
        percent = prior.read((40, 50), 10)
        assert prior.age_days < 0.01
        assert np.mean(((percent > 50) == is_ice)[sea & np.isfinite(percent)]) > 0.85
        assert np.mean(np.isfinite(percent[sea])) > 0.7


def write_chart(path, *properties):
    """One square of 25 km for each polygon, along the first row of `GRID`."""
    features = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": shapely.geometry.mapping(shapely.box(x, CORNER[1] - 25_000, x + 25_000, CORNER[1])),
        }
        for x, own in zip(range(CORNER[0], 0, 25_000), properties, strict=False)
    ]
    crs = {"properties": {"name": "EPSG:3413"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return ChartPrior(path)


def test_the_codes_of_sigrid3(tmp_path):
    codes = {
        "98": 0,
        "01": 5,
        2: 5,
        "13": 20,
        40.0: 40,
        "79": 80,
        "81": 90,
        "92": 100,
        "99": np.nan,
        "-9": np.nan,
    }
    others = ({"ct": None, "poly_type": "W"}, {"CT": "92", "POLY_TYPE": "L"}, {"POLY_TYPE": "N"})
    chart = write_chart(tmp_path / "chart.geojson", *({"CT": code} for code in codes), *others)
    np.testing.assert_array_equal(chart.on_grid(GRID, (1, 13), 1)[0], [*codes.values(), 0, np.nan, np.nan])


@pytest.mark.parametrize(
    ("properties", "message"), [({"CT": "75"}, "Polygon 1 .* CT '75'"), ({"class": "ice"}, "no field CT")]
)
def test_a_bad_chart_is_named(tmp_path, properties, message):
    with pytest.raises(InputError, match=message):
        write_chart(tmp_path / "chart.geojson", properties).on_grid(GRID, (1, 1), 1)


@pytest.mark.parametrize("content", [b"", b"<OGRVRTDataSource/>", b"SQLite format 3\0 and no more"])
def test_a_bad_geopackage_is_named(tmp_path, content):
    (tmp_path / "chart.gpkg").write_bytes(content)
    with pytest.raises(InputError, match="GeoPackage"):
        ChartPrior(tmp_path / "chart.gpkg").on_grid(GRID, (1, 1), 1)


@pytest.mark.parametrize(
    ("bands", "place", "message"),
    [
        ({"Sigma0_HV": 0.01}, {}, "no band of ice concentration among Sigma0_HV"),
        ({"z": -20}, {}, "no value from 0 up"),
        ({"z": 20_000}, {}, "values up to 20000"),
        ({"z": 50}, {"crs": None}, "no place on the Earth"),
    ],
)
def test_a_bad_raster_is_named(tmp_path, bands, place, message):
    path = write_raster(
        tmp_path / "map.tif", {k: np.full((4, 4), v) for k, v in bands.items()}, 25_000, **place
    )
    with pytest.raises(InputError, match=message):
        RasterPrior(path).on_grid(GRID, (1, 1), 1)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("ice_conc_nh_polstere-100_multi_202503011200.nc", datetime(2025, 3, 1)),
        ("S1A_EW_GRDM_1SDH_20221130T014342_046117", datetime(2022, 11, 30)),
        ("chart 2025-03-02.shp", datetime(2025, 3, 2)),
        ("asi-n6250-v5.4_20259999.nc", None),
    ],
)
def test_dates_in_names(name, start):
    period = period_in_name(name)
    assert (period and period.start) == start
