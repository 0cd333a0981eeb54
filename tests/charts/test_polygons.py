"""A chart's polygons agree with its raster, and carry SIGRID-3's fields."""

import numpy as np
import pyogrio
import pytest
import shapely
from scipy.ndimage import gaussian_filter

from snap_ops import open_dataset, open_product
from tests.charts.support import CHARTED, DOUBTFUL, LAND, UNSEEN, box, cells_of, chart_file, joined, layer

BANDS = {"00": (0, 3), "01": (0, 10), "13": (10, 40), "46": (40, 70), "78": (70, 90), "91": (90, 101)}


def ragged(seed, shape=(90, 540)):
    """Sharp edges, loose ice, stray floes, specks of doubt and skerries. It is wider than a tile of the zoning."""
    rng = np.random.default_rng(seed)

    def field(cells):
        smooth = gaussian_filter(rng.normal(size=shape), cells)
        return smooth / smooth.std()

    total = np.clip(30 + 120 * field(14) + 25 * field(1.5), 0, 100)
    total[rng.random(shape) < 0.001] = 80
    is_doubtful = (field(3) > 2) | (rng.random(shape) < 0.001)
    return total, np.select(
        [field(25) > 1.7, field(2) + field(9) > 3, is_doubtful], [UNSEEN, LAND, DOUBTFUL], CHARTED
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_polygons_agree_with_the_raster(tmp_path, seed):
    total, status = ragged(seed)
    joined(chart_file(tmp_path / "a.tif", total, status), vectorFile=tmp_path / "a.gpkg")
    shapes, rows = layer(tmp_path / "a.gpkg", "a")
    assert shapely.is_valid(shapes).all()
    assert shapely.coverage_is_valid(shapes)
    numbers = cells_of(shapes, total.shape)
    np.testing.assert_array_equal(numbers < 0, status == UNSEEN)
    assert {row["CT"] for row in rows} == {*BANDS, None}
    for number, row in enumerate(rows):
        values = total[(numbers == number) & (status == CHARTED)]
        if row["CT"]:
            assert row["TOTAL_PCT"] == pytest.approx(values.mean(), abs=0.501)
            assert BANDS[row["CT"]][0] <= row["TOTAL_PCT"] < BANDS[row["CT"]][1]
        if row["POLY_TYPE"] == "W":
            assert values.max() < 10
            assert not (status[numbers == number] == DOUBTFUL).any()
    # Only the land and the chart's border may cut a zone short.
    is_sea = np.array([row["POLY_TYPE"] != "L" for row in rows])
    open_sea = shapes[is_sea & shapely.contains_properly(shapely.union_all(shapes[is_sea]), shapes)]
    assert len(open_sea) > 30
    assert shapely.area(open_sea).min() > 14e6
    assert shapely.length(shapely.maximum_inscribed_circle(open_sea)).min() > 1000
    assert np.mean(np.array([row["POLY_TYPE"] for row in rows])[numbers[status == LAND]] == "L") > 0.9


def test_a_sharp_edge_has_no_ribbons_and_its_line_runs_on_across_tiles(tmp_path):
    rows, columns = np.indices((60, 700))
    total = np.clip(50 + 60 * (rows - 30 - 15 * np.sin(columns / 40)), 0, 100)
    joined(chart_file(tmp_path / "a.tif", total), vectorFile=tmp_path / "a.shp")
    assert sorted(row["CT"] for row in layer(tmp_path / "a.shp")[1]) == ["00", "91"]
    (line,), _ = layer(tmp_path / "a_edge.shp")
    assert line.buffer(25_000, single_sided=True).contains(box(300, 50, 301, 51))  # the ice is on its left


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
@pytest.mark.parametrize(
    ("total", "thin", "codes"),
    [
        (0, 0, "00 -9 -9 -9 -9 -9 -9 -9-9 W"),
        (50, 48, "46 -9 83 99 -9 -9 -9 99-9 I"),
        (78, 30, "78 50 99 99 30 83 99 9999 I"),
        (38, 12, "13 20 99 99 10 83 99 9999 I"),
        (100, 2, "91 -9 99 99 -9 -9 -9 99-9 I"),
    ],
)
def test_partial_concentrations_and_stages(tmp_path, suffix, total, thin, codes):
    status = np.where(np.arange(60) < 20, LAND, CHARTED)
    joined(chart_file(tmp_path / "a.tif", total, status, thin=thin), vectorFile=tmp_path / f"é!.{suffix}")
    for part in tmp_path.glob("é!.*"):
        part.rename(part.with_stem("a"))
    land, sea = sorted(layer(tmp_path / f"a.{suffix}", 0)[1], key=lambda row: row["AREA"])
    assert (
        " ".join(sea[name] for name in ("CT", "CA", "SA", "FA", "CB", "SB", "FB", "CF", "POLY_TYPE")) == codes
    )
    assert (land["POLY_TYPE"], land["CT"], land["SA"]) == ("L", None, None)
    assert (sea["AREA"], sea["PERIMETER"]) == pytest.approx((1600e6, 160e3), rel=0.01)


def test_the_fields_are_those_of_an_ice_service_s_chart_and_serve_as_a_reference(real_data, tmp_path):
    source = chart_file(tmp_path / "a.tif", *ragged(0))
    joined(source, vectorFile=tmp_path / "a.gpkg")
    theirs, ours = (
        pyogrio.read_info(next(real_data.glob("ice-chart-sigrid3/*.gpkg"))),
        pyogrio.read_info(tmp_path / "a.gpkg", "a"),
    )
    count = len(theirs["fields"])
    assert (list(ours["fields"][:count]), list(ours["dtypes"][:count])) == (
        list(theirs["fields"]),
        list(theirs["dtypes"]),
    )
    assert ours["crs"] == "EPSG:3413"
    assert list(pyogrio.list_layers(tmp_path / "a.gpkg")[:, 0]) == ["a", "a_edge"]
    assert abs(joined(source, referenceFile=tmp_path / "a.gpkg")[1]["reference"]["bias"]) < 0.5


def test_a_chart_in_netcdf_passes_the_cf_checker(tmp_path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    bands, _ = joined(chart_file(tmp_path / "a.tif", *ragged(0), hour=6), name="chart.nc")
    with open_dataset(tmp_path / "chart.nc") as chart:
        assert chart.Ice_Concentration.standard_name == "sea_ice_area_fraction"
        assert chart.Chart_Status.flag_meanings == "Charted Corrected Doubtful Land Unseen"
        assert chart.time == np.datetime64("2025-01-15T06:00")
        chart.to_netcdf(tmp_path / "saved.nc")
    CheckSuite.load_all_available_checkers()
    for name in ("chart.nc", "saved.nc"):
        report = tmp_path / "report.txt"
        passed, crashed = ComplianceChecker.run_checker(
            str(tmp_path / name), ["cf:1.11"], 0, "normal", output_filename=str(report)
        )
        assert (passed, crashed) == (True, False), report.read_text()
        np.testing.assert_array_equal(
            open_product(tmp_path / name).read("Chart_Status"), bands["Chart_Status"]
        )
