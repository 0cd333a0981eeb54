"""The option `crs` is a Map-Projection node before each Write, and a way of writing its result."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import CRS

from snap_ops import open_product, run_graph
from snap_ops.algorithms.core import Scan
from snap_ops.api.work import Work
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import complete, with_map
from snap_ops.engine.run import run_builtin
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.maps.degrees import split_at_antimeridian
from snap_ops.product.maps.grid import Projection
from snap_ops.product.model import array_product
from tests.engine.support import node, save, save_graph, speckle


def polar_raster(path, values, width_metres=40, height_metres=40):
    geocoding = MapGeocoding(CRS(3413).to_wkt(), (width_metres, 0, 0, 0, -height_metres, -2.2e6))
    return save(replace(array_product(unit="m", a=values), geocoding=geocoding), path)


def test_the_option_and_the_operator_give_one_map_and_one_history(tmp_path):
    source = polar_raster(tmp_path / "in.dim", speckle())
    run_graph("Read", parameters={"file": source}, output=tmp_path / "option.dim", crs="auto")
    run_graph("Map-Projection", input=source, output=tmp_path / "operator.dim")
    option = open_product(tmp_path / "option.dim")
    operator = open_product(tmp_path / "operator.dim")
    np.testing.assert_array_equal(option.read("a"), operator.read("a"))
    assert option.history == operator.history
    assert [str(step) for step in option.history] == ["Map-Projection crs=EPSG:3413 pixelSize=40"]


def test_a_node_that_reads_from_a_write_gets_the_unprojected_product(tmp_path):
    graph = save_graph(
        tmp_path / "g.xml",
        node("Read", "Read", file=polar_raster(tmp_path / "in.dim", speckle())),
        node("first", "Write", "Read", file=tmp_path / "first.dim"),
        node("copy", "Write", "Read", file=tmp_path / "copy.tif"),
        node("part", "Subset", "copy", region="0,0,20,10"),
        node("second", "Write", "part", file=tmp_path / "second.dim"),
    )
    run_graph(graph, crs="EPSG:32626")
    history = open_product(tmp_path / "second.dim").history
    assert [step.operator for step in history] == ["Subset", "Map-Projection"]


def test_snap_gets_the_graph_without_the_projection(tmp_path, monkeypatch):
    seen = []

    def run_in_snap(job, scan):
        seen.extend((each.operator, each.text("formatName")) for each in job.ordered())
        return run_builtin(job, scan)

    monkeypatch.setattr("snap_ops.snap.launch.run.run_in_snap", run_in_snap)
    values = {"input": str(polar_raster(tmp_path / "in.dim", speckle())), "output": str(tmp_path / "map.tif")}
    job = with_map(complete(find_graph("Subset"), values, {}), Projection("auto", 80))
    result = Work(job, in_snap=True, writes_maps=True).run(Scan(1))
    assert seen == [("Read", ""), ("Subset", ""), ("Write", "BEAM-DIMAP")]
    assert open_product(result.outputs[0]).geocoding.transform[0] == 80


def test_oblong_pixels_are_averaged_along_their_short_side(tmp_path):
    """Eight columns of 10 m fill a map pixel, so stripes with a period of eight columns average out."""
    stripes = np.tile(np.arange(8.0), (20, 20))
    source = polar_raster(tmp_path / "in.dim", stripes, width_metres=10, height_metres=80)
    run_graph("Subset", input=source, output=tmp_path / "map.dim", crs="auto", pixel_size=80)
    values = open_product(tmp_path / "map.dim").read("a")
    assert np.isfinite(values).sum() == 20 * 20
    np.testing.assert_allclose(values[np.isfinite(values)], 3.5, rtol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_line_meets_the_antimeridian_at_the_interpolated_latitude(sign):
    before, after = split_at_antimeridian(np.array([[179.0 * sign, 70], [-177.0 * sign, 74]]))
    assert before.tolist() == [[179 * sign, 70], [180 * sign, 71]]
    assert after.tolist() == [[-180 * sign, 71], [-177 * sign, 74]]
