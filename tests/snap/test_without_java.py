"""The SNAP host's rules that need no SNAP."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from snap_ops import open_product, run_graph
from snap_ops.algorithms.core import Window
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.errors import InputError
from snap_ops.operators.registry import declared_operators
from snap_ops.product.bands.lists import named_bands
from snap_ops.product.model import Band, Product, array_product
from snap_ops.simulate import CoastScene, simulate_slc
from snap_ops.snap.bridge.command_line import GptCall
from snap_ops.snap.bridge.tiles import Tiles
from snap_ops.snap.setup import installer, interpreter
from snap_ops.snap.setup.doctor import diagnose

SCRIPT = Path(__file__).parents[2] / "install_plugin.py"


def test_each_operator_has_its_own_suffix_and_labels_only_its_parameters():
    operators = declared_operators().values()
    assert len({operator.suffix for operator in operators if operator.suffix}) == len(operators)
    for operator in operators:
        assert operator.labels.keys() <= {parameter.name for parameter in operator.parameters()}


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("Sigma0_IW1_VH Enhanced_VH Ice_Class", 3),
        ("Sigma0_EW4_HV Enhanced_HV Ice_Class", 3),
        ("Enhanced_VH Ice_Class", 3),
        ("Enhanced_VH", 1),
        ("Ice_Class", 1),
        ("Sigma0_IW2_VH Ice_Class", 2),
    ],
)
def test_a_stale_list_of_all_bands_still_means_all(names, expected):
    product = Product("p", 1, 1, (Band("Sigma0_IW2_VH"), Band("Enhanced_VH"), Band("Ice_Class", "class")))
    assert len(named_bands(product, names.split())) == expected
    with pytest.raises(InputError, match="no band"):
        named_bands(product, ["Sigma0_IW1_VH", "Enhanced_VH"])


def test_gpts_command_line(tmp_path):
    (tmp_path / "p.xml").write_text("<parameters><looks>4</looks></parameters>")
    graph = str(shipped_graphs()["full_chain"])
    call = GptCall.parse(
        ["java", "-p", str(tmp_path / "p.xml"), graph, "-Poutput=a=b.dim", "-Psubswath=IW2", "-Pa=1"]
    )
    assert (call.graph.of("Write")[0].text("file"), call.unused) == (
        "a=b.dim",
        {"looks": "4", "subswath": "IW2", "a": "1"},
    )
    call = GptCall.parse(["java", "Despeckle", "-Pfilter=Lee", "-t", "out.tif"])
    assert (call.unused, call.target) == ({}, Path("out.tif"))


def test_a_tile_is_cut_from_the_larger_window_that_was_just_computed(monkeypatch):
    values = np.random.default_rng(0).gamma(4, 0.01, (60, 70)).astype(np.float32)
    operator = declared_operators()["Despeckle"]({"filter": "Boxcar"}, array_product(a=values))
    asked = []
    monkeypatch.setattr(
        operator, "compute", lambda window, names: asked.append(window) or {"a": values[window.slices]}
    )
    tiles = Tiles(operator, 1)
    tiles.get("a", Window(5, 5, 50, 50))
    np.testing.assert_array_equal(tiles.get("a", Window(10, 20, 30, 10)), values[20:30, 10:40])
    assert len(asked) == 1


def test_a_graph_that_graph_builder_saved_keeps_its_side_files(tmp_path):
    source = simulate_slc(CoastScene(width=320, height=280), tmp_path).path
    text = (
        shipped_graphs()["doppler_coastline"]
        .read_text()
        .replace("<file>${output}", f"<file>{tmp_path}/a.dim")
    )
    (tmp_path / "saved.xml").write_text(text)
    run_graph(tmp_path / "saved.xml", input=source)
    run_graph(tmp_path / "saved.xml", input=source, output=tmp_path / "b.dim")
    assert {path.name for path in tmp_path.glob("?.dim*")} == {
        f"{name}.dim{suffix}" for name in "ab" for suffix in ("", ".geojson", ".png")
    }
    assert "<DATA_TYPE>int16" in (tmp_path / "a.dim").read_text(), "TOPSAR-Deburst takes no bytes"
    assert open_product(tmp_path / "a.dim").band("Land_Mask").classes


@pytest.mark.parametrize(
    ("version", "platform", "fix"),
    [((3, 14, 0), "linux-x86_64", "3.11 to 3.13"), ((3, 12, 0), "macosx-10.9-x86_64", "universal2")],
)
def test_a_python_without_jpy_is_refused_before_any_change(layout, user, monkeypatch, version, platform, fix):
    with monkeypatch.context() as patch:
        patch.setattr(interpreter, "sys", SimpleNamespace(**{**vars(sys), "version_info": version}))
        patch.setattr(sysconfig, "get_platform", lambda: platform)
        with pytest.raises(InputError, match=fix):
            installer.install(layout)
        assert any(fix in finding.fix for finding in diagnose(layout.home))
    assert not any(user.iterdir())


def test_the_script_looks_for_snap_before_it_installs_anything(user, tmp_path):
    """-S hides every installed package, pip included."""
    command = [sys.executable, "-S", SCRIPT, "--snap-home", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "PYTHONPATH": ""})
    assert (result.returncode, result.stdout) == (2, "")
    assert "There is no SNAP" in result.stderr
    assert not any(user.iterdir())


@pytest.mark.parametrize(
    ("flags", "ignored"),
    [
        (["-Pinput=new.zip", "-Poutput=new.dim"], ("input", "output")),
        (["-Poutput=new.dim"], ("output",)),
        (["-Pinput=old.zip", "-Poutput=old.dim"], ()),
        (["-Presolution=500"], ()),
    ],
)
def test_the_files_that_a_saved_graph_would_ignore(tmp_path, flags, ignored):
    text = shipped_graphs()["ice_chart"].read_text()
    assert not GptCall.parse(["java", str(shipped_graphs()["ice_chart"]), *flags]).ignored_files
    saved = text.replace("<file>${input}", "<file>old.zip").replace("<file>${output}", "<file>old.dim")
    (tmp_path / "saved.xml").write_text(saved)
    assert GptCall.parse(["java", str(tmp_path / "saved.xml"), *flags]).ignored_files == ignored
