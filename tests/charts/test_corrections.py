"""An analyst's polygons replace the chart inside them, and change nothing outside."""

import json

import numpy as np
import pytest
import shapely

from snap_ops import InputError
from tests.charts.support import (
    CHARTED,
    CORRECTED,
    DOUBTFUL,
    LAND,
    UNSEEN,
    box,
    cells_of,
    chart_file,
    joined,
    layer,
    polygon_file,
)
from tests.charts.test_polygons import ragged

TOTAL, THIN, STATUS = "Ice_Concentration", "Thin_Ice_Concentration", "Chart_Status"


@pytest.fixture
def chart(tmp_path):
    """From the top: land, doubt, unseen cells and ice of which a quarter is thin."""
    status = np.repeat([LAND, DOUBTFUL, UNSEEN, CHARTED], [5, 5, 5, 25])[:, None]
    return chart_file(tmp_path / "a.tif", 80, status, thin=20, hour=6)


@pytest.mark.parametrize(
    ("fields", "total", "thin", "code"),
    [
        ({"CT": ["92"]}, 100, 25, "92"),
        ({"ct": [0]}, 0, 0, "00"),
        ({"CT": ["46"], "THIN_PCT": [10]}, 50, 10, "46"),
        ({"CT": ["46"], "TOTAL_PCT": [60]}, 60, 15, "46"),
        ({"CT": ["80"], "CA": ["60"], "SA": ["86"], "CB": ["20"], "SB": ["81"]}, 80, 20, "80"),
        ({"CT": ["50"], "CA": ["-9"], "SA": ["84"]}, 50, 50, "50"),
        ({"percent": [36]}, 36, 9, "13"),
        ({"concentration": ["12,0 %"]}, 12, 3, "13"),
        ({"POLY_TYPE": ["W"]}, 0, 0, "00"),
    ],
)
@pytest.mark.filterwarnings("ignore:Normalized/laundered field name")
def test_a_code_or_a_percentage_replaces_all_but_land(chart, tmp_path, fields, total, thin, code):
    edits = polygon_file(tmp_path / "edits.shp", [box(10, 0, 30, 30)], **fields)
    before, (after, report) = (
        joined(chart)[0],
        joined(chart, correctionFile=edits, vectorFile=tmp_path / "a.gpkg"),
    )
    inside = np.zeros((40, 60), bool)
    inside[5:30, 10:30] = True
    for name, values in before.items():
        np.testing.assert_array_equal(after[name][~inside], values[~inside])
    assert (after[TOTAL][inside] == total).all()
    assert (after[STATUS][inside] == CORRECTED).all()
    assert after[THIN][20, 20] == pytest.approx(thin)
    assert report["corrected_km2"] == pytest.approx(500, rel=0.07)
    shapes, rows = layer(tmp_path / "a.gpkg", "a")
    (number,) = np.unique(cells_of(shapes, inside.shape)[inside])
    assert (rows[number]["CT"], rows[number]["TOTAL_PCT"]) == (code, total)


def test_a_later_polygon_wins_and_doubt_and_land_can_be_drawn(chart, tmp_path):
    shapes = [box(0, 20, 40, 40), box(10, 20, 20, 40), box(20, 20, 30, 40), box(30, 20, 40, 40)]
    edits = polygon_file(
        tmp_path / "e.gpkg", shapes, CT=["10", "92", None, None], POLY_TYPE=["I", "I", "N", "L"]
    )
    bands, _ = joined(chart, correctionFile=edits)
    np.testing.assert_array_equal(bands[TOTAL][30, 5::10], [10, 100, np.nan, np.nan, 80, 80])
    np.testing.assert_array_equal(bands[STATUS][30, 5:50:10], [CORRECTED, CORRECTED, DOUBTFUL, LAND, CHARTED])


@pytest.fixture
def rough(tmp_path):
    return chart_file(tmp_path / "a.tif", *ragged(1, (90, 120)))


@pytest.mark.parametrize("suffix", ["geojson", "shp", "gpkg"])
def test_our_own_polygons_unedited_change_nothing(rough, tmp_path, suffix, caplog):
    before, _ = joined(rough, vectorFile=tmp_path / f"own.{suffix}")
    for name, values in joined(rough, correctionFile=tmp_path / f"own.{suffix}")[0].items():
        np.testing.assert_array_equal(values, before[name])
    assert not caplog.text


@pytest.mark.parametrize(
    ("kind", "edit", "total"),
    [
        ("I", {"CT": "46"}, 50),
        ("I", {"TOTAL_PCT": 30}, 30),
        ("I", {"TOTAL_PCT": 91}, 91),
        ("I", {"CT": "46", "TOTAL_PCT": 62}, 62),
        ("I", {"POLY_TYPE": "W"}, 0),
        ("W", {"CT": "92"}, 100),
        ("N", {"CT": "78"}, 75),
    ],
)
def test_the_field_that_was_edited_in_one_of_our_own_polygons_counts(rough, tmp_path, kind, edit, total):
    before, _ = joined(rough, vectorFile=tmp_path / "own.geojson")
    joined(rough, vectorFile=tmp_path / "own.gpkg")
    shapes, rows = layer(tmp_path / "own.gpkg", "own")
    largest = max(
        (i for i, row in enumerate(rows) if row["POLY_TYPE"] == kind), key=lambda i: rows[i]["AREA"]
    )
    document = json.loads((tmp_path / "own.geojson").read_text())
    document["features"][largest]["properties"] |= edit
    (tmp_path / "edited.geojson").write_text(json.dumps(document))
    after, _ = joined(rough, correctionFile=tmp_path / "edited.geojson")
    inside = (cells_of(shapes, (90, 120)) == largest) & (before[STATUS] != LAND)
    np.testing.assert_array_equal(after[STATUS] == CORRECTED, inside)
    np.testing.assert_array_equal(after[TOTAL], np.where(inside, total, before[TOTAL]))


def test_a_moved_border_between_our_own_polygons_changes_only_the_strip_between(tmp_path):
    source = chart_file(tmp_path / "a.tif", np.tile(np.repeat([0.0, 97], 30), (40, 1)))
    fields = {"CT": ["00", "91"], "NAME": ["No ice seen", "Very close ice, 9-10/10"], "TOTAL_PCT": [0, 97]}
    edits = polygon_file(tmp_path / "e.gpkg", [box(0, 0, 27, 40), box(27, 0, 60, 40)], **fields)
    bands, _ = joined(source, correctionFile=edits)
    np.testing.assert_array_equal(bands[TOTAL][9], [0] * 27 + [97] * 33)
    np.testing.assert_array_equal(np.flatnonzero(bands[STATUS][9]), [27, 28, 29])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"CT": ["7"]}, "Polygon 1 of e.gpkg has CT '7', which is no code"),
        ({"TOTAL_PCT": [130]}, "from 0 to 100"),
        ({"id": [1]}, "has no concentration"),
    ],
)
def test_a_polygon_without_a_sound_concentration_is_refused(chart, tmp_path, fields, message):
    with pytest.raises(InputError, match=message):
        joined(chart, correctionFile=polygon_file(tmp_path / "e.gpkg", [box(0, 0, 9, 40)], **fields))


@pytest.mark.parametrize(
    ("shapes", "fields", "notice"),
    [
        ([box(900, 0, 909, 9)], {"CT": ["92"]}, "nothing is corrected"),
        (
            [box(0, 20, 9, 29), shapely.Point(box(30, 30, 32, 32).centroid).buffer(200)],
            {"CT": ["92"] * 2},
            "no cell of sea: 2",
        ),
        ([box(0, 20, 9, 29)], {"CT": ["92"], "percent": [20]}, "has CT 92, but 20 %; its CT is used"),
        ([box(0, 20, 9, 29)], {"conc": [0.8]}, "read as percent and not as a fraction"),
    ],
)
def test_a_correction_that_may_not_do_what_was_meant_is_noticed(
    chart, tmp_path, caplog, shapes, fields, notice
):
    joined(chart, correctionFile=polygon_file(tmp_path / "e.gpkg", shapes, **fields))
    assert notice in caplog.text
