"""The adapter in a real gpt, and in users' own scripts."""

import json
import subprocess
import sys

import numpy as np
import pytest

from snap_ops import run_graph
from snap_ops.algorithms.core import Scan
from snap_ops.engine.graph import Node
from snap_ops.formats.reader import open_product
from snap_ops.operators.registry import declared_operators
from snap_ops.product.sentinel1.annotation import channels
from snap_ops.snap.installation import Snap
from snap_ops.snap.setup import installer
from tests.snap import probes
from tests.snap.support import assert_same_pixels, assert_same_place, chain, error_in, gpt, on_a_map, save

pytestmark = pytest.mark.snap


def test_gpt_lists_every_operator_until_it_is_uninstalled(snap_home, user, monkeypatch, tmp_path):
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", f'-Dsnap.userdir="{tmp_path / "elsewhere"}"')
    snap = Snap(snap_home)
    installer.install(snap)
    listed = {
        line.split()[0] for line in gpt(snap, "-h").splitlines() if line.startswith("  ") and line.strip()
    }
    assert listed >= declared_operators().keys()
    code = "from esa_snappy import GPF; print(GPF.getDefaultInstance().getOperatorSpiRegistry().getAliases())"
    assert "Despeckle" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    installer.uninstall(snap)
    assert "Despeckle" not in gpt(snap, "-h")


def test_what_the_target_carries(snap, grd, tmp_path):
    values = {"sourceBand": "Amplitude_HV", "scale": "1.25", "count": "7", "flag": "false"}
    values |= {"maps": "one,two words", "region": "1,2,3,4", "trouble": "rendezvous"}
    graph = chain(tmp_path / "g.xml", ("Probe-Classes", values), ("Despeckle", {"filter": "Lee"}))
    log = gpt(snap, graph, f"-Pinput={grd}", f"-Poutput={tmp_path / 'out.dim'}", "-q", "2")
    product, source = open_product(tmp_path / "out.dim"), open_product(grd)
    probe = probes.Probe({**values, "trouble": None}, source)
    probe.analyse(Scan(), ["Class"])
    for name, expected in probe.compute(source.window, ["Class"]).items():
        np.testing.assert_array_equal(product.read(name), expected)
    assert np.isnan(product.read("Class")).any()
    assert product.band("Class").classes == probes.LABELS
    assert (product.band("Ratio").unit, product.band("Ratio").description) == ("ratio", "To the mean")
    assert_same_place(product, source)
    assert "incident_angle" in [grid.name for grid in product.tie_points]
    metadata = product.metadata
    assert len(channels(metadata)) == 2
    assert metadata.number("Abstracted_Metadata/range_looks") == 7.5
    assert metadata.get("Abstracted_Metadata/first_line_time").startswith("01-MAR-2023")
    assert (metadata.get("Probe/whole"), metadata.get("Probe/text")) == ("3", "a < b")
    assert metadata.number("Reports/Probe-Classes/mean") == pytest.approx(probe.mean)
    assert metadata.get("Reports/Probe-Classes/passes") == "1"
    assert "Probe-Classes: {'mean'" in log
    history = {step.operator: step.parameters for step in product.history}
    assert history["Probe-Classes"].items() >= values.items()
    assert history["Despeckle"]["filter"] == "Lee"


@pytest.mark.parametrize("how", ["named", "in order", "graph on a map"])
def test_two_sources_and_a_target_of_another_size(snap, grd, tmp_path, how):
    left, right, out = grd, tmp_path / "right.dim", tmp_path / "out.dim"
    if how == "graph on a map":
        left, right = (on_a_map(tmp_path / name, 3413) for name in ("left.tif", "right.tif"))
    else:
        run_graph("Subset", input=grd, output=right, sourceBands="Amplitude_HV")
    graph = save(
        tmp_path / "g.xml",
        Node("A", "Read", parameters={"file": str(left)}),
        Node("B", "Read", parameters={"file": str(right)}),
        Node("Halve", "Probe-Halve", {"sourceProduct.1": "B", "sourceProduct": "A"}),
        Node("Write", "Write", {"sourceProduct": "Halve"}, {"file": str(out)}),
    )
    calls = {"named": [f"-Sright={right}", f"-Sleft={left}"], "in order": [left, right]}
    gpt(snap, *(["Probe-Halve", "-t", out, *calls[how]] if how in calls else [graph]))
    halve, product = probes.Halve({}, open_product(left), open_product(right)), open_product(out)
    expected = halve.compute(halve.target.window, ["Difference"])["Difference"]
    assert_same_pixels(product.read("Difference"), expected, "Difference")
    assert_same_place(product, halve.target, pixels=2 if how in calls else 0.01)


@pytest.mark.parametrize(
    ("parameters", "sentence"),
    [
        ({"sourceBands": "Sigma0_VV"}, "There is no band 'Sigma0_VV'"),
        ({"windowSize": "4"}, "Parameter windowSize is '4'; it must be an odd number"),
        ({"filter": "Gauss"}, "'Filter' is invalid: 'Gauss'"),
    ],
    ids=["band", "range", "choice"],
)
def test_a_wrong_band_or_parameter_gives_one_sentence(snap, grd, tmp_path, parameters, sentence):
    graph = chain(tmp_path / "g.xml", ("Despeckle", parameters))
    output = gpt(snap, graph, f"-Pinput={grd}", f"-Poutput={tmp_path / 'out.dim'}", status=1)
    assert error_in(output).startswith("Error: [NodeId: Despeckle] ")
    assert sentence in error_in(output)
    assert "Python interpreter" not in output


SCRIPT = """
import json, sys
import numpy as np
from esa_snappy import GPF, HashMap, ProductIO, jpy

source = ProductIO.readProduct(sys.argv[1])
parameters = HashMap()
for name, value in dict(filter="Lee", windowSize=5, looks=10, sourceBands="Amplitude_HV").items():
    parameters.put(name, value)
target = GPF.createProduct("Despeckle", parameters, source)
np.save(sys.argv[2], target.getBand("Amplitude_HV").readPixels(0, 0, 900, 700, np.zeros(630000, np.float32)))
same = jpy.get_type("java.lang.System").identityHashCode
images = [product.getBand("Amplitude_HH").getSourceImage() for product in (source, target)]
seen = {"shared": same(images[0]) == same(images[1]), "virtual": str(target.getBand("Intensity_HH").getClass())}

sources = HashMap()
sources.put("source", source)
probe = GPF.getDefaultInstance().createOperator("Probe-Classes", HashMap(), sources, None)
monitor = jpy.get_type("com.bc.ceres.core.NullProgressMonitor")()
monitor.setCanceled(True)
try:
    probe.execute(monitor)
except RuntimeError as error:
    seen["cancel"] = str(error)
text = jpy.get_type("java.io.StringWriter")()
writer = jpy.get_type("java.io.PrintWriter")(text, True)
probe.execute(jpy.get_type("com.bc.ceres.core.PrintWriterProgressMonitor")(writer))
seen["progress"] = text.toString()
print("SEEN", json.dumps(seen))
"""


def test_a_users_own_script(snap, grd, tmp_path):
    from snap_ops.algorithms.speckle import despeckle

    command = [sys.executable, "-c", SCRIPT, grd, tmp_path / "out.npy"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stderr
    seen = json.loads(result.stdout.partition("SEEN")[2].splitlines()[0])
    amplitude = open_product(grd).read("Amplitude_HV")
    expected = despeckle(amplitude, "Lee", window_size=5, looks=10, unit="amplitude")
    assert_same_pixels(np.load(tmp_path / "out.npy").reshape(expected.shape), expected, "Amplitude_HV")
    assert seen["shared"], "a band that is not computed must not be copied"
    assert seen["virtual"].endswith("VirtualBand")
    assert "OperatorCancelException: Probe-Classes was cancelled." in seen["cancel"]
    assert "Probe-Classes: Mean" in seen["progress"]
