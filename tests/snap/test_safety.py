"""Names, files and flags in a real SNAP, also as Graph Builder leaves them."""

import os
import signal
import subprocess
import sys
import time

import pytest

from snap_ops import open_product, run_graph
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.simulate import CoastScene, simulate_slc
from tests.snap.support import assert_same_product, chain, error_in, gpt

pytestmark = pytest.mark.snap

FILTER = ("Despeckle", {"filter": "Lee"})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def script(code, *arguments):
    start = "import sys; from esa_snappy import GPF, HashMap, ProductIO, jpy\n"
    result = subprocess.run([sys.executable, "-c", start + code, *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-2000:]
    return result.stdout


@pytest.fixture
def scene(snap, grd, tmp_path):
    """SNAP wrote it, so its history already has a node called Write."""
    path = tmp_path / "data" / "scene.dim"
    gpt(snap, chain(tmp_path / "first.xml", ("Calibration", {})), f"-Pinput={grd}", f"-Poutput={path}")
    return path


@pytest.mark.parametrize("how", ["operator", "graph", "behind SNAP's node", "side file"])
def test_gpt_never_writes_over_a_source(snap, scene, tmp_path, how):
    before, files = contents(scene.parent), [f"-Pinput={scene}", f"-Poutput={scene.with_suffix('')}"]
    arguments = {
        "operator": lambda: ["Despeckle", scene, "-t", scene],
        "graph": lambda: [chain(tmp_path / "g.xml", ("Subset", {"region": "0,0,300,300"}), FILTER), *files],
        "behind SNAP's node": lambda: [chain(tmp_path / "g.xml", FILTER, ("LinearToFromdB", {})), *files],
        "side file": lambda: ["Fuzzy-Thin-Ice", scene, f"-PreportFile={scene}", "-t", tmp_path / "out.dim"],
    }[how]()
    assert "is also a source" in error_in(gpt(snap, *arguments, status=1))
    assert contents(scene.parent) == before


def test_a_write_in_the_middle_is_no_source(snap, scene, tmp_path):
    graph = chain(tmp_path / "g.xml", FILTER, ("Write", {"file": str(tmp_path / "middle.dim")}), FILTER)
    gpt(snap, graph, f"-Pinput={scene}", f"-Poutput={tmp_path / 'end.dim'}")
    assert open_product(tmp_path / "end.dim").read("Sigma0_HV", (400, 300, 9, 9)).all()


GRAPH_BUILDER = """
kind = jpy.get_type
GPF.getDefaultInstance().getOperatorSpiRegistry().loadOperatorSpis()
graph = kind("org.esa.snap.core.gpf.graph.GraphIO").read(kind("java.io.FileReader")(sys.argv[1]))
context = kind("org.esa.snap.core.gpf.graph.GraphContext")(graph)
print(context.getOutputProducts()[0].getName())
try:
    monitor = kind("com.bc.ceres.core.ProgressMonitor").NULL
    kind("org.esa.snap.core.gpf.graph.GraphProcessor")().executeGraph(context, monitor)
except RuntimeError as error:
    print(error)
context.dispose()
"""


def as_graph_builder_runs(text, source, target, folder):
    """It sets the files of Read and Write, and has no variables and no command line."""
    text = text.replace("<file>${input}", f"<file>{source}").replace("<file>${output}", f"<file>{target}")
    (folder / "run.xml").write_text(text, "utf-8")
    return script(GRAPH_BUILDER, folder / "run.xml")


def test_graph_builder_gets_a_new_name_and_keeps_the_source(scene, tmp_path):
    before, text = contents(scene.parent), shipped_graphs()["thin_ice_calibrated"].read_text()
    output = as_graph_builder_runs(text, scene, scene, tmp_path)
    assert "scene_Land_Ice_Spk" in output
    assert "is also a source" in output
    assert contents(scene.parent) == before


@pytest.fixture
def two_subswaths(tmp_path):
    scene = CoastScene(width=400, height=360, swaths=("IW1", "IW2"), land_share=0.7, ice=True)
    return simulate_slc(scene, tmp_path).path


def test_side_files_follow_the_write_node_and_stale_bands_mean_all(snap, two_subswaths, tmp_path):
    first = open_product(run_graph("full_chain", input=two_subswaths, output=tmp_path / "one.dim").outputs[0])
    text = shipped_graphs()["full_chain"].read_text().replace("<subswath/>", "<subswath>IW2</subswath>")
    text = text.replace("<filter>", f"<sourceBands>{','.join(first.band_names)}</sourceBands><filter>")
    as_graph_builder_runs(text, two_subswaths, tmp_path / "two.dim", tmp_path)
    assert "Sigma0_IW2_VH" in open_product(tmp_path / "two.dim").band_names
    assert all((tmp_path / f"two.dim.{suffix}").stat().st_size for suffix in ("geojson", "png"))


def test_gpts_flags_reach_our_nodes(snap, two_subswaths, tmp_path):
    flags = [
        f"-Pinput={two_subswaths}",
        f"-Poutput={tmp_path / 'out.dim'}",
        "-Psubswath=IW2",
        "-Pfilter=Frost",
    ]
    gpt(snap, shipped_graphs()["full_chain"], *flags)
    product = open_product(tmp_path / "out.dim")
    assert "Sigma0_IW2_VH" in product.band_names
    assert [s.parameters["filter"] for s in product.history if s.operator == "Despeckle"] == ["Frost"]


def test_the_shortcuts_change_nothing(snap, grd, tmp_path):
    for switch in ("true", "false"):
        files = f"-Pinput={grd}", f"-Poutput={tmp_path / switch}.dim"
        log = gpt(snap, f"-J-Dsnapops.shortcuts={switch}", shipped_graphs()["thin_ice"], *files)
        assert ("Sigma0_HV is computed by the stand-in" in log) == (switch == "true")
    assert_same_product(tmp_path / "true.dim", tmp_path / "false.dim")


def test_a_java_thread_keeps_its_python_state_between_tiles(snap, grd, tmp_path):
    """Or pyproj, which points into that state, crashes the JVM."""
    graph = chain(tmp_path / "g.xml", ("Probe-Classes", {"trouble": "amnesia"}))
    gpt(snap, graph, f"-Pinput={grd}", f"-Poutput={tmp_path / 'out.dim'}", "-q", "1")


CHANGED = """
import numpy as np
source = GPF.createProduct("Calibration", HashMap(), ProductIO.readProduct(sys.argv[1]))
source.getBand("Sigma0_HV").setValidPixelExpression("X > 450")
band = GPF.createProduct("Despeckle", HashMap(), source).getBand("Sigma0_HV")
print("valid", *np.isfinite(band.readPixels(449, 300, 2, 1, np.zeros(2, np.float32))))
"""


def test_a_band_that_the_user_changed_takes_no_shortcut(snap, grd):
    assert "valid False True" in script(CHANGED, grd)


def test_another_python_on_the_path_is_not_used(snap, grd, tmp_path, monkeypatch):
    """It has the landmarks by which an embedded Python finds its library, and nothing else."""
    library = tmp_path / "lib" / "python{}.{}".format(*sys.version_info)
    (library / "lib-dynload").mkdir(parents=True)
    (library / "os.py").touch()
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/python3").touch(0o755)
    monkeypatch.setenv("PATH", os.pathsep.join([str(tmp_path / "bin"), os.environ["PATH"]]))
    gpt(snap, "Despeckle", grd, "-Pfilter=Boxcar", "-t", tmp_path / "out.dim")


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_an_interrupt_while_compiling_does_not_crash_java(snap, grd, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    command = [snap.gpt, shipped_graphs()["thin_ice"], f"-Pinput={grd}", f"-Poutput={tmp_path / 'out.dim'}"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        while process.poll() is None and not any(tmp_path.glob("empty/**/*.nbc")):
            time.sleep(0.05)
        time.sleep(0.4)
        process.send_signal(signal.SIGTERM)
        assert b"Problematic frame" not in process.communicate(timeout=120)[0]
    assert process.returncode == 128 + signal.SIGTERM


_WRONG_AT_THE_END = """
import sys
from esa_snappy import GPF, HashMap, ProductIO, jpy
from snap_ops.snap.bridge import shortcuts

right = shortcuts._computed
shortcuts._computed = lambda operator, name, window: right(operator, name, window) * (1 + (window.bottom > 650))
source = GPF.createProduct("Calibration", HashMap(), ProductIO.readProduct(sys.argv[1]))
parameters = HashMap()
parameters.put("filter", "Boxcar")
GPF.createProduct("Despeckle", parameters, source).getBand("Sigma0_HV").readPixels(0, 0, 9, 9, jpy.array("float", 81))
"""


def test_a_stand_in_that_differs_only_in_the_last_rows_is_not_used(snap, grd):
    code = "import logging; logging.basicConfig(level=logging.INFO)" + _WRONG_AT_THE_END
    done = subprocess.run([sys.executable, "-c", code, grd], capture_output=True, text=True)
    assert "Sigma0_HV is left to SNAP" in done.stderr
    assert "Sigma0_HV is computed by the stand-in" not in done.stderr
