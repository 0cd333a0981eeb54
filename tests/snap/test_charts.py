"""Joining and correcting charts inside SNAP."""

import numpy as np
import pytest

from snap_ops import SnapOpsError, open_product, run_graph
from snap_ops.engine.graph import Node
from tests.charts.support import DOUBTFUL, box, chart_file, joined, layer, polygon_file
from tests.engine.support import contents
from tests.formats.labelled.support import cf_map
from tests.snap.support import assert_same_product, gpt, save

pytestmark = pytest.mark.snap


@pytest.fixture
def charts(tmp_path):
    files = [
        chart_file(tmp_path / "a.tif", 10, hour=1),
        chart_file(tmp_path / "b.tif", 50, np.eye(40, 60) * DOUBTFUL, column=40, row=20, hour=9),
        chart_file(tmp_path / "c.tif", 90, column=20, row=-10, hour=4),
    ]
    return [run_graph("Subset", input=path, output=path.with_suffix(".dim")).outputs[0] for path in files]


@pytest.mark.parametrize("way", ["gpt", "ProductSet-Reader", "--engine snap"])
def test_any_number_of_charts_are_joined_and_corrected(snap, charts, tmp_path, way):
    """This also loads pyogrio and xarray inside SNAP."""
    cf_map().rename(Sigma0_HH="ice_conc").assign_coords(x=cf_map().x - 2e5, y=cf_map().y + 7e5).to_netcdf(
        tmp_path / "r.nc"
    )
    values = {
        "correctionFile": polygon_file(tmp_path / "edits.gpkg", [box(5, 5, 15, 15)], CT=["92"]),
        "geoRegion": polygon_file(tmp_path / "area.shp", [box(2, -5, 90, 55)], id=[1]),
        "referenceFile": tmp_path / "r.nc",
    }
    joined(*charts, name="builtin.dim", vectorFile=tmp_path / "builtin.shp", **values)
    values["vectorFile"] = tmp_path / "snap.shp"
    if way == "gpt":
        gpt(
            snap,
            "Chart-Mosaic",
            *(f"-P{k}={v}" for k, v in values.items()),
            "-t",
            tmp_path / "snap.dim",
            *charts,
        )
    elif way == "ProductSet-Reader":
        graph = save(
            tmp_path / "graph.xml",
            Node(way, way, parameters={"fileList": ",".join(map(str, charts))}),
            Node("Mosaic", "Chart-Mosaic", {"sourceProduct": way}, {k: str(v) for k, v in values.items()}),
            Node("Write", "Write", {"sourceProduct": "Mosaic"}, {"file": str(tmp_path / "snap.dim")}),
        )
        gpt(snap, graph)
    else:
        assert joined(*charts, name="snap.dim", engine="snap", **values)[1]["reference"]["cells"] > 1000
    assert_same_product(tmp_path / "snap.dim", tmp_path / "builtin.dim")
    assert np.nanmax(open_product(tmp_path / "snap.dim").read("Observation_Age")) == 8
    found, expected = (layer(tmp_path / f"{engine}.shp")[1] for engine in ("snap", "builtin"))
    assert [row["CT"] for row in found] == [row["CT"] for row in expected]


def test_a_run_that_fails_after_snap_has_finished_leaves_the_earlier_side_files(
    snap, charts, tmp_path, monkeypatch
):
    def full_disk(*arguments):
        raise SnapOpsError("No space left")

    joined(charts[0], name="chart.nc", vectorFile=tmp_path / "chart.gpkg")
    before = contents(tmp_path)
    monkeypatch.setattr("snap_ops.snap.launch.run.write_product", full_disk)
    with pytest.raises(SnapOpsError, match="No space left"):
        joined(*charts, name="chart.nc", vectorFile=tmp_path / "chart.gpkg", engine="snap")
    assert contents(tmp_path) == before


def test_the_picture_repeats_the_notices_of_earlier_nodes(snap, grd, tmp_path):
    result = run_graph("ice_chart", input=grd, output=tmp_path / "a.nc", engine="snap", windowSize=5)
    assert any("windowSize is not used" in each["text"] for each in result.reports["Ice-Chart"]["notices"])
