"""Chart-Mosaic: which observation wins, on which grid, and that joined parts give their whole."""

from itertools import permutations

import numpy as np
import pytest
import shapely

from benchmarks.chart_mosaic import joined_parts, write_map
from benchmarks.chart_scores import rms
from snap_ops import InputError, apply, open_product, run_graph
from tests.charts.support import (
    CHARTED,
    CORRECTED,
    DOUBTFUL,
    LAND,
    NORTH,
    UNSEEN,
    WEST,
    box,
    chart_file,
    joined,
    polygon_file,
)
from tests.operators.test_ice_chart import patchy, scene


@pytest.mark.parametrize(
    ("old", "new", "status", "total", "age"),
    [
        (CHARTED, CHARTED, CHARTED, 80, 0),
        (CHARTED, DOUBTFUL, CHARTED, 20, 6),
        (CHARTED, UNSEEN, CHARTED, 20, 6),
        (CORRECTED, DOUBTFUL, CORRECTED, 20, 6),
        (CORRECTED, CHARTED, CHARTED, 80, 0),
        (DOUBTFUL, CHARTED, CHARTED, 80, 0),
        (DOUBTFUL, DOUBTFUL, DOUBTFUL, np.nan, 0),
        (DOUBTFUL, UNSEEN, DOUBTFUL, np.nan, 6),
        (LAND, CHARTED, LAND, np.nan, np.nan),
        (UNSEEN, UNSEEN, UNSEEN, np.nan, np.nan),
    ],
)
def test_the_newer_wins_unless_it_is_in_doubt(tmp_path, old, new, status, total, age):
    charts = (
        chart_file(tmp_path / "a.tif", 20, old, thin=5, hour=6),
        chart_file(tmp_path / "b.tif", 80, new, thin=20, hour=12),
    )
    for order in permutations(charts):
        found = [values[20, 30] for values in joined(*order)[0].values()]
        np.testing.assert_array_equal(found, [total, total / 4, status, age])


@pytest.fixture
def three(tmp_path):
    return [
        chart_file(tmp_path / "a.tif", 10, hour=1),
        chart_file(tmp_path / "b.tif", 50, column=40, row=20, hour=9),
        chart_file(tmp_path / "c.tif", 90, column=20, row=-10, hour=4),
    ]


def test_charts_on_one_grid_keep_their_cells_and_a_mosaic_can_be_added_to(three):
    expected = np.full((70, 100), np.nan)
    expected[10:50, :60], expected[:40, 20:80], expected[30:, 40:] = 10, 90, 50
    bands, report = joined(*three)
    np.testing.assert_array_equal(bands["Ice_Concentration"], expected)
    np.testing.assert_array_equal(np.unique(bands["Observation_Age"]), [0, 5, 8, np.nan])
    assert (report["charts"], report["time"]) == (3, "2025-01-15T09:00:00Z")
    joined(*three[:2], name="first.nc")
    for name, values in joined(three[2], three[0].with_name("first.nc"))[0].items():
        np.testing.assert_array_equal(values, bands[name])
    np.testing.assert_array_equal(apply("Chart-Mosaic", *three).Observation_Age, bands["Observation_Age"])


def test_between_equal_times_the_cell_deeper_in_its_chart_wins(tmp_path, caplog):
    bands, _ = joined(chart_file(tmp_path / "a.tif", 10), chart_file(tmp_path / "b.tif", 90, column=40))
    np.testing.assert_array_equal(bands["Ice_Concentration"][20], [10] * 50 + [90] * 50)
    assert np.isnan(bands["Observation_Age"]).all()
    assert "have no time, so they count as the oldest: a, b" in caplog.text


def test_finer_charts_are_averaged_and_a_chart_without_status_is_taken(tmp_path):
    stripes = np.tile([0.0, 100], (1, 80, 60))
    fine = write_map(tmp_path / "a_20250116.tif", stripes, ["Ice_Concentration"], 500, WEST, NORTH)
    bands, _ = joined(fine, chart_file(tmp_path / "b.tif", 10, column=30, hour=12))
    row = bands["Ice_Concentration"][bands["Ice_Concentration"].shape[0] // 2]
    np.testing.assert_array_equal(row[np.isfinite(row)], [50] * 60 + [10] * 30)
    assert np.nanmax(bands["Observation_Age"]) == 24


@pytest.mark.parametrize("as_text", [False, True])
def test_an_area_of_interest_crops_the_chart_and_clears_the_rest(three, tmp_path, as_text):
    area = box(10, 5, 70, 35) - box(50, 0, 80, 20)
    region = polygon_file(tmp_path / "area.gpkg", [area], id=[1])
    if as_text:
        place = open_product(three[0]).geocoding.regridded(-WEST / 1000, NORTH / 1000, 0.001, -0.001)
        region = shapely.transform(area.segmentize(1000), lambda xy: np.transpose(place.lonlat(*xy.T))).wkt
    bands, _ = joined(*three, geoRegion=region)
    expected = joined(*three)[0]["Ice_Concentration"][15:45, 10:70].copy()
    expected[:15, 40:] = np.nan
    np.testing.assert_array_equal(bands["Ice_Concentration"], expected)
    assert (bands["Chart_Status"][:15, 40:] == UNSEEN).all()


def test_an_area_of_interest_may_cross_the_antimeridian():
    region = "POLYGON((179.7 71.9, -179.7 71.9, -179.7 72.1, 179.7 72.1, 179.7 71.9))"
    chart = apply("Ice-Chart", scene((180, 72), Ice_Membership=1.0), geoRegion=region)
    assert int(chart.Ice_Concentration.count()) == pytest.approx(20.7 * 22.3, rel=0.05)


@pytest.mark.parametrize(
    ("place", "systems"),
    [
        ((180, 72), ("auto", "auto")),
        ((0, 90), ("auto", "auto")),
        ((40, -89.9), ("auto", "EPSG:3031")),
        ((180, 60), ("EPSG:32660", "EPSG:32601")),
        ((180, 65), ("EPSG:4326", "EPSG:4326")),
    ],
)
def test_two_parts_give_their_whole_across_the_antimeridian_and_over_a_pole(tmp_path, place, systems):
    whole = scene(place, Ice_Membership=patchy())
    charts = []
    for number, (region, crs) in enumerate(zip(("0,0,240,300", "160,0,240,300"), systems, strict=True)):
        part = apply("Subset", whole, region=region)
        charts += run_graph("Ice-Chart", input=part, crs=crs, output=tmp_path / f"{number}.tif").outputs
    found = joined(*charts, vectorFile=tmp_path / "a.geojson")[0]["Ice_Concentration"]
    rows, columns = np.nonzero(np.isfinite(found))
    x, y = whole.geocoding.pixels(
        *open_product(tmp_path / "joined.tif").geocoding.lonlat(columns + 0.5, rows + 0.5)
    )
    truth = 100 * patchy()[np.clip(y, 0, 299).astype(int), np.clip(x, 0, 399).astype(int)]
    assert rms(found[rows, columns], truth) < 5
    assert (x.min(), x.max()) == pytest.approx((0, 400), abs=5)
    assert found.size < 8 * len(rows)


@pytest.mark.parametrize("axis", [0, 1])
def test_two_parts_of_a_real_ice_edge_give_their_whole(real_data, tmp_path, axis):
    whole, parts = joined_parts(tmp_path, axis)
    assert rms(parts, whole) < 5
    assert np.isfinite(parts).sum() > 0.98 * np.isfinite(whole).sum()


def test_what_is_no_chart_is_refused(three, tmp_path):
    other = write_map(tmp_path / "scene.tif", np.ones((1, 9, 9)), ["Sigma0_HV"], 1000, WEST, NORTH)
    with pytest.raises(InputError, match="is no chart: scene has no"):
        joined(three[0], other)
    with pytest.raises(InputError, match="values outside 0 to 100"):
        joined(three[0], chart_file(tmp_path / "d.tif", 250))
    with pytest.raises(InputError, match="past the limit"):
        joined(three[0], chart_file(tmp_path / "e.tif", 0, column=2000, row=2000), resolution=100)


@pytest.mark.parametrize("kind", ["raster", "polygons"])
def test_a_reference_scores_the_chart(tmp_path, kind):
    total = np.tile(np.repeat([0.0, 60, 100], 20), (40, 1))
    chart = chart_file(
        tmp_path / "a.tif", total, np.where(np.arange(40) < 10, DOUBTFUL, CHARTED)[:, None], hour=6
    )
    reference = polygon_file(
        tmp_path / "r.gpkg",
        [box(0, 0, 10, 40), box(10, 0, 30, 40), box(30, 0, 60, 40)],
        CT=["92", "00", "92"],
    )
    if kind == "raster":
        values = np.tile(np.repeat([100.0, 0, 100], [20, 40, 60]), (1, 80, 1))
        reference = write_map(tmp_path / "r.tif", values, ["concentration"], 500, WEST, NORTH)
    scores = joined(chart, referenceFile=reference)[1]["reference"]
    errors = np.repeat([-100, 0, 60, -40, 0], [10, 10, 10, 10, 20])
    assert scores["bias"] == pytest.approx(errors.mean(), abs=0.5)
    assert scores["rms"] == pytest.approx(np.sqrt(np.mean(errors**2)), abs=0.7)
    assert [scores[name] for name in ("missed_ice", "false_ice", "doubtful")] == pytest.approx(
        [0.25, 0.5, 0.25], abs=0.01
    )
    assert scores["same_side_of_edge"] == pytest.approx(2 / 3, abs=0.02)
