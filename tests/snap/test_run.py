"""`--engine snap`: formats, errors, exit codes and atomic output."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner

from snap_ops import open_product, run_graph
from snap_ops.cli import group
from snap_ops.engine.graph import Node
from snap_ops.errors import InputError, SnapOpsError
from snap_ops.snap import installation
from tests.snap.support import assert_same_pixels, chain, gpt, save

needs_snap = pytest.mark.snap


def test_without_snap(user, monkeypatch, tmp_path):
    monkeypatch.delenv("SNAP_HOME", raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(installation, "usual_folders", list)
    result = CliRunner().invoke(group, ["run", "denoise", "x.zip", "-t", "y.tif", "--engine", "snap"])
    assert result.exit_code == 2
    assert "install SNAP 12 or newer" in result.output


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, r"SNAP is not ready .*run `snap-ops install`"),
        ({"filter": "Gauss"}, r"Node Despeckle: Parameter filter is 'Gauss'; it must be one of Boxcar"),
        ({"input": "nothing.zip"}, r"There is no product 'nothing.zip'"),
        ({"output": "in.tif"}, r"also a source"),
    ],
)
def test_what_is_refused_before_snap_starts(layout, monkeypatch, tmp_path, values, message):
    monkeypatch.setenv("SNAP_HOME", str(layout.home))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.tif").touch()
    with pytest.raises(InputError, match=message):
        run_graph("Despeckle", engine="snap", **{"input": "in.tif", "output": "out.dim", **values})


@needs_snap
def test_snaps_own_operator_as_geotiff_with_a_quicklook(snap, grd, tmp_path):
    folder = tmp_path / "a & b é"
    words = ["run", "Flip", str(grd), "-PflipType=Horizontal", "-PsourceBands=Amplitude_HV", "-q", "1"]
    words += ["--engine", "snap", "-t", str(folder / "out.tif"), "--quicklook", str(folder / "out.png")]
    result = CliRunner().invoke(group, words)
    assert result.exit_code == 0, result.output
    assert sorted(path.name for path in folder.iterdir()) == ["out.png", "out.tif"]
    with rasterio.open(folder / "out.tif") as file:
        assert file.descriptions == ("Amplitude_HV",)
        np.testing.assert_array_equal(file.read(1), open_product(grd).read("Amplitude_HV")[:, ::-1])


@needs_snap
@pytest.mark.parametrize(
    ("step", "kind", "message"),
    [
        (
            ("Fuzzy-Thin-Ice", {"sourceBand": "x"}),
            InputError,
            "Node Fuzzy-Thin-Ice: There is no band 'x'; the product",
        ),
        (("Nonesuch", {}), InputError, "SPI not found for operator 'Nonesuch'"),
        (("Probe-Classes", {"trouble": "input"}), InputError, "Node Probe-Classes: The second row of tiles"),
        (
            ("Probe-Classes", {"trouble": "bug"}),
            SnapOpsError,
            "Node Probe-Classes: Probe-Classes failed: Zero",
        ),
    ],
    ids=["band", "operator", "tile", "bug"],
)
def test_a_failure_keeps_the_earlier_result(snap, grd, tmp_path, step, kind, message):
    target = tmp_path / "out" / "result.dim"
    target.parent.mkdir()
    target.write_text("earlier")
    with pytest.raises(SnapOpsError) as failure:
        run_graph(chain(tmp_path / "g.xml", step), input=grd, output=target, engine="snap")
    assert failure.type is kind
    assert str(failure.value).startswith(message)
    assert "\n" not in str(failure.value)
    assert [path.read_text() for path in target.parent.iterdir()] == ["earlier"]


@needs_snap
@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_an_interrupt_leaves_nothing(snap, grd, tmp_path):
    # The probe waits for a second thread, and the run has only one.
    graph = chain(tmp_path / "g.xml", ("Probe-Classes", {"trouble": "rendezvous"}))
    folder = tmp_path / "out"
    words = ["run", graph, grd, "-t", folder / "out.dim", "--engine", "snap", "-q", "1"]
    with subprocess.Popen([sys.executable, "-m", "snap_ops", *words]) as process:
        while process.poll() is None and not list(folder.glob(".*/new/out.data")):
            time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 1
    assert not list(folder.iterdir())


@needs_snap
@pytest.mark.parametrize("threads", [1, 8])
def test_a_branching_graph_ends_with_a_small_cache(snap, grd, tmp_path, threads):
    graph = save(
        tmp_path / "g.xml",
        Node("Read", "Read", parameters={"file": str(grd)}),
        Node("A", "Despeckle", {"sourceProduct": "Read"}, {"filter": "Lee", "sourceBands": "Amplitude_HH"}),
        Node("B", "Probe-Classes", {"sourceProduct": "A"}),
        Node("C", "Despeckle", {"sourceProduct": "B"}, {"filter": "Boxcar"}),
        Node("D", "Probe-Halve", {"sourceProduct": "C", "sourceProduct.1": "A"}),
        Node("W1", "Write", {"sourceProduct": "D"}, {"file": str(tmp_path / "1.dim")}),
        Node("W2", "Write", {"sourceProduct": "C"}, {"file": str(tmp_path / "2.dim")}),
        Node("W3", "Write", {"sourceProduct": "A"}, {"file": str(tmp_path / "3.dim")}),
    )
    gpt(snap, graph, "-q", threads, "-c", "8M")
    twice, once = (open_product(tmp_path / name).read("Amplitude_HH") for name in ("2.dim", "3.dim"))
    assert_same_pixels(open_product(tmp_path / "1.dim").read("Difference"), (twice - once)[::2, ::2], "D")
