"""The rules for single cells and polygons, against values that can be worked out on paper."""

import json

import numpy as np
import pytest
import shapely

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.concentration import SurfaceFractions
from snap_ops.algorithms.chart.mosaic import coarsened, fill_doubtful_cells
from snap_ops.algorithms.chart.polygon_cells import bounding_window, covered_cells
from snap_ops.algorithms.chart.scores import cell_counts
from snap_ops.algorithms.core import Window
from tests.charts.support import CHARTED, CORRECTED, DOUBTFUL, LAND, UNSEEN, chart_file, joined, layer


def chart_of(total, status):
    total = np.array(total, np.float32)
    return Chart(total, total / 2, np.array(status, np.uint8))


@pytest.mark.parametrize(
    ("land_columns", "sea_columns", "status"),
    [
        (1, 9, CHARTED),
        (4, 6, CHARTED),
        (6, 4, LAND),
        (2, 3, CHARTED),
        (3, 2, LAND),
        (0, 5, CHARTED),
        (0, 3, UNSEEN),
        (3, 0, UNSEEN),
    ],
)
def test_a_cell_is_land_or_sea_by_the_majority_of_what_was_seen(land_columns, sea_columns, status):
    """One cell of 10 x 10 pixels. The land looks like thick ice, and the columns that are left over have no data."""
    columns = np.tile(np.arange(10), (10, 1))
    land = columns < land_columns
    membership = np.select([land, columns < land_columns + sea_columns], [2, 0.3], np.nan).astype(np.float32)
    chart = SurfaceFractions.from_memberships(membership, None, land, (5, 5)).to_chart(2, 0.15)
    assert chart.status.item() == status
    assert chart.total.item() == pytest.approx(30 if status == CHARTED else np.nan, abs=1e-3, nan_ok=True)


def test_the_confidence_of_a_coastal_cell_is_that_of_its_sea_alone():
    land = np.tile(np.arange(10) < 4, (10, 1))
    confidence = np.where(land, 1, 0.2).astype(np.float32)
    fractions = SurfaceFractions.from_memberships(np.ones((10, 10), np.float32), confidence, land, (5, 5))
    assert fractions.to_chart(2, 0.19).status.item() == CHARTED
    assert fractions.to_chart(2, 0.21).status.item() == DOUBTFUL


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
def test_a_polygon_has_the_mean_total_and_the_mean_thin_ice_of_its_cells(tmp_path, suffix):
    is_left = np.broadcast_to(np.arange(60) < 30, (40, 60))
    source = chart_file(tmp_path / "a.tif", np.where(is_left, 74, 82), thin=np.where(is_left, 10, 50))
    target = tmp_path / f"a.{suffix}"
    joined(source, vectorFile=target)
    if suffix == "geojson":
        rows = [feature["properties"] for feature in json.loads(target.read_text())["features"]]
    else:
        rows = layer(target, "a")[1]
    assert [(row["TOTAL_PCT"], row["THIN_PCT"]) for row in rows] == [(78, 30)]


def test_ice_extent_counts_whole_cells_and_ice_area_weights_them():
    chart = chart_of(
        [[10, 15, 40, 100, 80, np.nan]], [[CHARTED, CHARTED, CHARTED, CORRECTED, DOUBTFUL, LAND]]
    )
    expected = {
        "charted": 4,
        "corrected": 1,
        "doubtful": 1,
        "land": 1,
        "ice_extent": 3,
        "ice": 1.65,
        "thin_ice": 0.825,
    }
    assert cell_counts(chart) == pytest.approx(expected)


def test_a_doubtful_cell_is_filled_from_the_nearest_charted_cell():
    chart = chart_of([[10, np.nan, np.nan, 90, np.nan]], [[CHARTED, DOUBTFUL, DOUBTFUL, CHARTED, LAND]])
    np.testing.assert_array_equal(fill_doubtful_cells(chart).total, [[10, 10, 90, 90, np.nan]])


def test_charted_and_corrected_cells_together_outvote_the_doubtful_ones_in_a_larger_cell():
    status = np.repeat([CHARTED, CORRECTED, DOUBTFUL], [2, 3, 4]).reshape(3, 3)
    total = np.repeat([10, 60, 100], [2, 3, 4]).reshape(3, 3)
    coarse = coarsened(chart_of(total, status), 3)
    assert coarse.status.item() == CORRECTED
    assert coarse.total.item() == pytest.approx((2 * 10 + 3 * 60) / 5)


def test_a_polygon_covers_the_cells_whose_centres_lie_in_it():
    window, cells = covered_cells(np.array([shapely.box(2.4, -3, 5.7, 1.4)]), Window(0, 0, 10, 10))
    assert window == (2, 0, 4, 2)
    np.testing.assert_array_equal(cells, [[True] * 4, [False] * 4])


def test_a_rounding_error_need_not_widen_the_window_around_a_polygon():
    polygons = np.array([shapely.box(1.9999, 3, 6.0001, 5)])
    assert bounding_window(polygons, Window(0, 0, 10, 10), decimals=2) == (2, 3, 4, 2)
