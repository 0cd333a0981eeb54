"""The coast's graphs in a real SNAP, on the kinds of SLC that the common sample does not cover."""

import numpy as np
import pytest

from benchmarks.coast_scores import read_lines
from snap_ops import run_graph
from snap_ops.simulate import CoastScene, simulate_slc
from tests.snap.support import assert_same_product, chain

pytestmark = pytest.mark.snap


def assert_same_in_both(graph, folder, **values):
    for engine in ("builtin", "snap"):
        run_graph(graph, output=folder / f"{engine}.dim", engine=engine, **values)
    assert_same_product(folder / "snap.dim", folder / "builtin.dim")
    theirs, ours = (read_lines(folder / f"{engine}.dim.geojson") for engine in ("snap", "builtin"))
    assert len(theirs) == len(ours) > 0
    assert np.max([a.hausdorff_distance(b) for a, b in zip(theirs, ours, strict=True)]) < 2e-5


@pytest.mark.parametrize(
    ("graph", "swaths", "chosen"),
    [
        ("full_chain", ("IW1", "IW2"), "IW2"),
        ("doppler_coastline", ("S3",), ""),
        ("doppler_coastline", ("IW1", "IW2"), "all"),
    ],
)
def test_one_of_several_subswaths_and_stripmap(snap, tmp_path, graph, swaths, chosen):
    truth = simulate_slc(CoastScene(width=400, height=360, swaths=swaths, land_share=0.7, ice=True), tmp_path)
    assert_same_in_both(graph, tmp_path, input=truth.path, subswath=chosen)


def test_after_snaps_own_split_and_subset(snap, tmp_path):
    truth = simulate_slc(CoastScene(width=400, height=540, bursts=3, swaths=("EW2",)), tmp_path)
    graph = chain(
        tmp_path / "graph.xml",
        ("TOPSAR-Split", {"subswath": "EW2", "firstBurstIndex": "2"}),
        ("Subset", {"region": "20,30,360,300", "copyMetadata": "true"}),
        ("Doppler-Centroid", {}),
        ("Coastline-Extraction", {"vectorFile": "${output}.geojson"}),
    )
    assert_same_in_both(graph, tmp_path, input=truth.path)
