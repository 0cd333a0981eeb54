"""`snap-ops chart`, from several passes over one simulated sea to a corrected chart."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from matplotlib.text import Text

from benchmarks.chart_scores import rms, true_chart
from snap_ops import InputError, open_product, run_chart, run_graph
from snap_ops.cli import group
from snap_ops.simulate import SeaScene, Truth, simulate_grd
from snap_ops.simulate.ice.truth import scene_geometry
from tests.charts.support import CORRECTED, chart_file
from tests.engine.support import gdal_write, speckle
from tests.pictures import saved_figures

FIRST = SeaScene(width=900, height=700, seed=12, wind=6, looks=400, latitude=76, longitude=179.5)
SECOND = FIRST.later_pass(hours=5, heading=320, east_km=140, north_km=60, wind=8)


def test_a_later_pass_shows_the_same_surfaces_at_the_same_places():
    first, second = Truth(FIRST), Truth(SECOND)
    lines = np.arange(0, 700, 9)
    places = np.array([scene_geometry(SECOND).locate(line, np.arange(900)) for line in lines])
    x, y = np.round(scene_geometry(FIRST).pixels(places[:, 1], places[:, 0])).astype(int)
    shared = (x >= 20) & (x < 880) & (y >= 0) & (y < 700) & (second.surfaces()[lines] != 255)
    assert 0.3 < shared.mean() < 0.8
    assert np.mean(first.surfaces()[y[shared], x[shared]] == second.surfaces()[lines][shared]) > 0.95
    assert second.sea.signatures == first.sea.signatures
    assert np.nanmean(second.wind()) > 1.15 * np.nanmean(first.wind())


def test_a_day_across_the_antimeridian(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truths = [simulate_grd(scene, "today", zipped=True) for scene in (FIRST, SECOND)]
    run_graph("denoise", input=truths[1].path, output="today/second.tif")
    truths[1].path.unlink()
    Path("today/broken.zip").write_text("cut short")
    gdal_write(Path("today/nowhere_HV.tif"), speckle())
    command = [
        "chart",
        "today",
        "-t",
        "chart.tif",
        "-Presolution=2000",
        "-PpixelSize=466",
        "-Pcorrection=fitted",
    ]
    done = CliRunner().invoke(group, command)
    assert done.exit_code == 1, done.output
    assert "2 done, 0 skipped, 2 failed" in done.output
    assert "broken failed, and is not in the chart" in done.output
    chart = open_product("chart.tif")
    first, second = (true_chart(truth, "chart.tif", step=1)[0] for truth in truths)
    assert rms(chart.read("Ice_Concentration"), np.where(np.isnan(second), first, second)) < 8
    age = chart.read("Observation_Age")
    assert np.mean(age[np.isfinite(second)] == 0) > 0.95
    assert np.nanmedian(age[np.isnan(second) & np.isfinite(first)]) == 5

    figures = saved_figures(monkeypatch)
    drawn = shapely.geometry.mapping(shapely.box(179, 76, 181, 76.3))
    Path("edits.json").write_text(
        json.dumps({"type": "Feature", "properties": {"CT": "46"}, "geometry": drawn})
    )
    for name in ("broken.zip", "nowhere_HV.tif"):
        Path("today", name).unlink()
    done = CliRunner().invoke(group, [*command, "-PcorrectionFile=edits.json", "-PvectorFile=chart.shp"])
    assert (done.exit_code, "0 done, 2 skipped, 0 failed" in done.output) == (0, True), done.output
    assert (open_product("chart.tif").read("Chart_Status") == CORRECTED).sum() == pytest.approx(
        54 * 33 / 4, rel=0.1
    )
    said = {each.get_text() for each in figures[0].findobj(Text)}
    assert said >= {
        "Ice chart, 2023-03-01 08:00 to 2023-03-01 13:00 UTC",
        "03-01 08:00",
        "03-01 13:00",
        "Corrected",
        "4-6",
    }
    assert any(text.startswith("Radar: HV red") for text in said)
    rows = list(csv.DictReader(Path("chart_scenes/summary.csv").read_text().splitlines()))
    assert sorted(row["time"] for row in rows) == ["2023-03-01T08:00:00Z", "2023-03-01T13:00:00Z"]


def test_earlier_charts_need_no_cluster_and_the_target_is_never_its_own_source(tmp_path, caplog):
    chart_file(tmp_path / "a.tif", 20, hour=1)
    chart_file(tmp_path / "b.tif", 90, column=30, hour=2)
    for _ in range(2):
        result = run_chart(tmp_path, output=tmp_path / "chart.nc", scheduler="tcp://127.0.0.1:1")
        assert result.report["charts"] == 2
    assert "is the target, so it is not taken as a source" in caplog.text
    with pytest.raises(InputError, match="also a source"):
        run_chart(tmp_path / "chart.nc", output=tmp_path / "chart.nc")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"correctionFile": "absent.gpkg"}, "There is no file absent.gpkg"),
        ({"geoRegion": "absent.gpkg"}, "There is no file absent.gpkg"),
        ({"resolutoin": 500}, "no variable or parameter 'resolutoin'"),
        ({"vectorFile": "chart.kml"}, "cannot be written as chart.kml"),
        ({"output": "chart.jpg"}, "unknown suffix"),
    ],
)
def test_a_bad_parameter_shows_before_any_scene_is_run(tmp_path, monkeypatch, values, message):
    monkeypatch.chdir(tmp_path)
    Path("scene.zip").touch()
    with pytest.raises(InputError, match=message):
        run_chart("scene.zip", **{"output": "chart.nc"} | values)
    assert not Path("chart_scenes").exists()
