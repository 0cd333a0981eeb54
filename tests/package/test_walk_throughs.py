"""The walk-throughs, run as they are printed, on the practice scene that they offer."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyogrio
import pytest

from snap_ops import open_dataset, run_graph
from tests.manual import blocks, run_shell


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    folder = tmp_path_factory.mktemp("practice")
    run_shell(*blocks("start", "sh"), folder)
    return next(folder.glob("S1*.zip"))


@pytest.fixture(scope="module")
def expected(scene):
    concentration = run_graph("ice_chart", input=scene).Ice_Concentration.values
    assert (concentration < 10).mean() > 0.1 < (concentration > 90).mean()
    return concentration


@pytest.fixture
def folder(scene, tmp_path):
    shutil.copy(scene, tmp_path)
    return tmp_path


def assert_is_the_chart(expected, product, side_files):
    np.testing.assert_allclose(open_dataset(product).Ice_Concentration, expected, atol=0.01)
    assert json.loads(Path(f"{side_files}.geojson").read_bytes())["features"]
    assert Path(f"{side_files}.png").stat().st_size > 10_000


def test_on_the_command_line(folder, expected):
    printed = [run_shell(block, folder) for block in blocks("command-line", "sh")]
    assert re.search(r"(?s)HH.*HV.*ice_chart\b", printed[0])
    assert_is_the_chart(expected, folder / "chart.tif", folder / "chart.tif")
    assert list(open_dataset(folder / "classes.tif")) == ["Ice_Class", "Ice_Confidence"]
    assert np.diff(open_dataset(folder / "coarse.tif").x)[0] == 2000
    assert "0 done, 3 skipped" in printed[-1]
    day = open_dataset(folder / "day.nc")
    assert np.unique(day.Ice_Concentration.values[day.Chart_Status.values == 1]) == [50]
    assert float(day.Observation_Age.max()) == 9
    assert (folder / "day_edge.shp").is_file()


def test_oil_slicks(tmp_path):
    printed = [run_shell(block, tmp_path) for block in blocks("slicks", "sh")]
    assert "4 likely oil, 0 uncertain, 0 look-alikes. Radar cannot prove" in printed[1]
    assert len(json.loads((tmp_path / "slicks.tif.geojson").read_bytes())["features"]) == 4
    assert pyogrio.read_info(tmp_path / "alert.shp")["features"] == 3
    assert printed[-1].count("likely oil") == 4


def test_a_coastline(tmp_path):
    printed = [run_shell(block, tmp_path) for block in blocks("coast", "sh")]
    assert json.loads((tmp_path / "coast.tif.geojson").read_bytes())["features"]
    assert (tmp_path / "coast.tif.png").stat().st_size > 10_000
    assert {"Land_Mask", "Coastline", "Doppler_VV"} <= set(open_dataset(tmp_path / "coast.tif"))
    shares = {method: float(share) for method, share in map(str.split, printed[-1].splitlines())}
    assert shares == pytest.approx({"fused": 0.4, "cross-pol": 0.6}, abs=0.02)


def test_in_a_notebook(folder, expected):
    code = "\n".join(blocks("notebook", "python"))
    subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env={**os.environ, "MPLBACKEND": "Agg"}, check=True
    )
    assert_is_the_chart(expected, folder / "chart.nc", folder / "chart")


def test_with_the_graph_that_graph_builder_saves(folder, expected):
    """Its first commands need SNAP, and are in tests/snap."""
    shutil.copy(Path(__file__).with_name("my_chart.xml"), folder)
    run_shell(blocks("graph-builder", "sh")[-1], folder)
    (product,) = (folder / "charts").glob("*.dim")
    (vectors,) = (folder / "charts").glob("*.geojson")
    assert_is_the_chart(expected, product, vectors.with_suffix(""))
