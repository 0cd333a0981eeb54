import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from snap_ops import open_product, run_graph
from snap_ops.product.backscatter import open_backscatter
from snap_ops.product.history import placement
from snap_ops.product.slc import complex_pairs
from snap_ops.simulate import CoastScene, simulate_slc
from tests.snap.support import assert_same_place, chain

pytestmark = [
    pytest.mark.snap,
    pytest.mark.skipif("SNAP_HOME" not in os.environ, reason="SNAP_HOME is not set"),
]

SPLIT = ("TOPSAR-Split", {"subswath": "IW2", "firstBurstIndex": 2, "lastBurstIndex": 3})
SUBSET = ("Subset", {"region": "30,40,120,130", "copyMetadata": "true"})


def in_both(tmp_path, source, *steps):
    nodes, previous = [], ""
    for operator, values in [("Read", {"file": source}), *steps]:
        parameters = "".join(f"<{name}>{value}</{name}>" for name, value in values.items())
        nodes.append(
            f'<node id="{operator}"><operator>{operator}</operator><sources>{previous}</sources>'
            f"<parameters>{parameters}</parameters></node>"
        )
        previous = f'<sourceProduct refid="{operator}"/>'
    graph = tmp_path / "graph.xml"
    graph.write_text(f'<graph id="Graph"><version>1.0</version>{"".join(nodes)}</graph>')
    gpt = Path(os.environ["SNAP_HOME"]) / "bin" / "gpt"
    subprocess.run(
        [gpt, f"-J-Dsnap.userdir={tmp_path}", graph, "-t", "snap.dim"], cwd=tmp_path, check=True, timeout=300
    )
    run_graph(graph, output=tmp_path / "ours.dim")
    theirs, ours = (open_product(tmp_path / name) for name in ("snap.dim", "ours.dim"))
    assert (sorted(ours.band_names), ours.window) == (sorted(theirs.band_names), theirs.window)
    return theirs, ours


def assert_same_samples(theirs, ours, rtol):
    expected = {pair.i.name: pair for pair in complex_pairs(theirs)}
    assert len(expected) == 2
    for pair in complex_pairs(ours):
        np.testing.assert_allclose(pair.read(ours.window), expected[pair.i.name].read(ours.window), rtol=rtol)


def test_split_and_subset_give_snaps_samples_and_metadata(tmp_path, two_swaths):
    theirs, ours = in_both(tmp_path, two_swaths.path, SPLIT, SUBSET)
    assert_same_samples(theirs, ours, 0)
    assert placement(ours.metadata) == placement(theirs.metadata)
    mine, snaps = (complex_pairs(product)[0].annotation.channel.bursts for product in (ours, theirs))
    assert (mine.first_line, list(mine.starts)) == (snaps.first_line, list(snaps.starts))
    corners = ([0, 120], [0, 130])
    np.testing.assert_allclose(ours.geocoding.lonlat(*corners), theirs.geocoding.lonlat(*corners), atol=5e-4)


def test_complex_calibration_is_snaps(tmp_path, two_swaths):
    calibration = ("Calibration", {"outputImageInComplex": "true"})
    assert_same_samples(*in_both(tmp_path, two_swaths.path, SPLIT, calibration), 1e-5)


def test_stripmap_calibration_is_snaps(tmp_path, stripmap):
    theirs, ours = in_both(tmp_path, stripmap.path, ("Calibration", {}))
    for band in theirs.bands:
        expected = open_backscatter(theirs, band).read(ours.window)
        np.testing.assert_allclose(ours.read(band.name)[:, 1:-1], expected[:, 1:-1], rtol=1e-5)


def test_snap_debursts_what_the_stand_in_split(tmp_path, two_swaths):
    run_graph("TOPSAR-Split", input=two_swaths.path, output=tmp_path / "split.dim", **SPLIT[1])
    gpt = Path(os.environ["SNAP_HOME"]) / "bin" / "gpt"
    command = [gpt, f"-J-Dsnap.userdir={tmp_path}", "TOPSAR-Deburst", "split.dim", "-t", "joined.dim"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=300)
    assert open_product(tmp_path / "joined.dim").height == pytest.approx(2 * 102 - 30, abs=2)


@pytest.mark.parametrize("subswath", ["all", "IW2"])
def test_the_deburst_stand_in_is_snaps(snap, tmp_path, subswath):
    """The size suits SNAP's operator, which leaves an image of one tile's height empty, and fails on some widths."""
    scene = CoastScene(width=1016, height=900, bursts=3, overlap=80, swaths=("IW1", "IW2", "IW3"))
    source = simulate_slc(scene, tmp_path).path
    graph = chain(
        tmp_path / "a.xml",
        ("Subswath-Selection", {"subswath": subswath}),
        ("TOPSAR-Deburst", {}),
    )
    theirs, ours = (
        open_product(
            run_graph(graph, input=source, output=tmp_path / f"{engine}.dim", engine=engine).outputs[0]
        )
        for engine in ("snap", "builtin")
    )
    assert (ours.window, ours.band_names) == (theirs.window, theirs.band_names)
    for name in (name for name in ours.band_names if name[:2] in ("i_", "q_")):
        found, expected = ours.read(name), theirs.read(name)
        both = np.isfinite(found) & (expected != 0) & np.isfinite(expected)
        assert both.sum() > 0.99 * np.sum(np.abs(found) > 0), name  # SNAP takes a 0 for no-data
        assert np.mean(found[both] == expected[both]) > 0.999, name
    assert_same_place(theirs, ours, pixels=1.5)
