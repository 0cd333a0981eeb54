"""The Graph Builder walk-through's commands, and the graph that it saves, in a real SNAP."""

import pytest

from snap_ops import run_graph
from snap_ops.snap.installation import Snap
from tests.manual import ROOT, blocks, run_shell
from tests.snap.support import assert_same_product, gpt

pytestmark = pytest.mark.snap


def test_from_installing_to_a_chart(snap_home, user, tmp_path):
    run_shell(*blocks("start", "sh"), tmp_path)
    assert "Installed" in run_shell(blocks("graph-builder", "sh")[0], tmp_path)
    (scene,), graph = tmp_path.glob("S1*.zip"), user / ".snap/graphs/snap-ops/ice_chart.xml"
    gpt(Snap(snap_home), graph, f"-Pinput={scene}", f"-Poutput={tmp_path / 'chart.dim'}")
    saved = run_graph(ROOT / "tests/package/my_chart.xml", input=scene, output=tmp_path / "saved.dim")
    assert_same_product(tmp_path / "chart.dim", saved.outputs[0])
    assert (tmp_path / "chart.dim.png").is_file()
