import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

import snap_ops
from snap_ops.cli import group
from snap_ops.engine.catalogue import builtin_operators, find_graph, shipped_graphs
from snap_ops.engine.job import complete
from snap_ops.engine.run import check_graph
from snap_ops.engine.variables import variables_of
from snap_ops.operators.parameters import as_text

ROOT = Path(__file__).parents[2]
HEAVY = {"numba", "scipy", "matplotlib", "rasterio", "skfuzzy", "dask"}


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split())


def test_help_imports_no_numerical_library():
    loaded = modules_after("from snap_ops.cli import group\ngroup(['--help'], standalone_mode=False)")
    assert "click" in loaded
    assert not loaded & {"numpy", *HEAVY}


def test_reading_the_declarations_imports_nothing_heavy():
    loaded = modules_after("from snap_ops.engine.catalogue import builtin_operators\nbuiltin_operators()")
    assert "snap_ops.operators.thin_ice.operator" in loaded
    assert not loaded & HEAVY


@pytest.mark.parametrize("name", snap_ops.__all__)
def test_every_export_is_there(name):
    assert callable(getattr(snap_ops, name))


@pytest.mark.parametrize("name", shipped_graphs())
def test_shipped_graph_needs_only_input_and_output(name):
    graph = find_graph(name)
    assert {variable for node in graph.nodes for variable in variables_of(node)} == {"input", "output"}
    assert graph.description
    check_graph(complete(graph, {"input": "in.zip", "output": "out.tif"}, {}))


@pytest.mark.parametrize("operator", builtin_operators().values())
def test_defaults_pass_their_own_checks(operator):
    assert operator.description()
    for parameter in operator.parameters():
        assert parameter.description
        assert parameter.parse(as_text(parameter.default)) == parameter.default


def test_list_shows_graphs_operators_and_parameters():
    overview = CliRunner().invoke(group, ["list"]).output
    assert all(name in overview for name in (*shipped_graphs(), *builtin_operators()))
    assert "adaptive, published" in " ".join(CliRunner().invoke(group, ["list", "thin_ice"]).output.split())


def test_demo_runs_the_main_job(tmp_path):
    result = CliRunner().invoke(group, ["demo", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert float(result.output.split("thick ice: ")[1].split()[0]) > 0.95
    assert "Ice_Class" in snap_ops.open_product(tmp_path / "ice.tif").band_names
    assert Image.open(tmp_path / "before_after.png").width > 1000
