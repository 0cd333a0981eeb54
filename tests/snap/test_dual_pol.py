"""The graph in gpt, and SNAP's own polarimetric operators before and after ours."""

import numpy as np
import pytest

from snap_ops import open_product, run_graph
from snap_ops.algorithms.polarimetric_speckle.matrices import ELEMENTS
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.simulate import CoastScene, simulate_slc
from tests.snap.conftest import _installed, snap, snap_home  # noqa: F401
from tests.snap.support import assert_same_pixels, assert_same_product, chain, error_in, gpt

# ruff: noqa: F811
pytestmark = pytest.mark.snap

GRAPH, OURS, DEBURST = "dual_pol_despeckle", ("Fuzzy-Pol-Despeckle", {}), ("TOPSAR-Deburst", {})
H_ALPHA = (
    "Polarimetric-Decomposition",
    {"decomposition": "H-Alpha Dual Pol Decomposition", "windowSize": "1"},
)


def slc(folder, *swaths):
    return simulate_slc(CoastScene(width=600, height=320, swaths=swaths, land_coherence=0.6), folder).path


def in_gpt(snap, graph, source, target, **options):
    return gpt(snap, graph, f"-Pinput={source}", f"-Poutput={target}", **options)


@pytest.mark.parametrize("swaths", [("IW1", "IW2"), ("S3",)])
def test_the_graph_is_the_same_in_both_hosts(snap, tmp_path, swaths):
    source = slc(tmp_path, *swaths)
    run_graph(GRAPH, input=source, output=tmp_path / "builtin.dim")
    in_gpt(snap, shipped_graphs()[GRAPH], source, tmp_path / "snap.dim")
    assert_same_product(tmp_path / "snap.dim", tmp_path / "builtin.dim")


def test_snaps_c2_gives_what_the_slc_gives(snap, tmp_path):
    """So the order of the channels and the sign of the phase are SNAP's."""
    source = slc(tmp_path, "S3")
    gpt(snap, "Polarimetric-Matrices", "-Pmatrix=C2", f"-Ssource={source}", "-t", tmp_path / "c2.dim")
    run_graph(GRAPH, input=source, output=tmp_path / "direct.dim")
    run_graph(GRAPH, input=tmp_path / "c2.dim", output=tmp_path / "second.dim")
    direct, second = (open_product(tmp_path / name) for name in ("direct.dim", "second.dim"))
    for name in ELEMENTS:
        assert_same_pixels(np.nan_to_num(second.read(name)), np.nan_to_num(direct.read(name)), name)


@pytest.mark.parametrize("kind", ["bursts", "PolSARpro"])
def test_snaps_decomposition_of_our_output_equals_our_parameters(snap, polsarpro, tmp_path, kind):
    source = slc(tmp_path, "IW2") if kind == "bursts" else polsarpro
    run_graph(GRAPH, input=source, output=tmp_path / "ours.dim", outputParameters=True)
    in_gpt(snap, chain(tmp_path / "g.xml", H_ALPHA), tmp_path / "ours.dim", tmp_path / "theirs.dim")
    ours, theirs = (open_product(tmp_path / name) for name in ("ours.dim", "theirs.dim"))
    valid = np.isfinite(ours.read("Alpha"))
    assert valid.mean() > 0.5
    for name in ("Entropy", "Anisotropy", "Alpha"):
        assert_same_pixels(theirs.read(name)[valid], ours.read(name)[valid], name)


@pytest.mark.parametrize("filtering", [(DEBURST, OURS), (OURS, DEBURST)], ids=["debursted", "bursts"])
def test_between_snaps_operators(snap, tmp_path, filtering):
    # TOPSAR-Deburst leaves a tile empty if it has an invalid margin on both sides, so the scene needs several.
    source = simulate_slc(CoastScene(width=1100, height=800), tmp_path).path
    steps = [
        ("Calibration", {"outputImageInComplex": "true"}),
        *filtering,
        ("Multilook", {"nRgLooks": "4", "nAzLooks": "1"}),
        ("Polarimetric-Speckle-Filter", {"filter": "Box Car Filter", "filterSize": "3"}),
        H_ALPHA,
    ]
    in_gpt(snap, chain(tmp_path / "g.xml", *steps), source, tmp_path / "out.dim")
    entropy = open_product(tmp_path / "out.dim").read("Entropy")
    assert np.mean((entropy > 0.1) & (entropy <= 1)) > 0.7


def test_a_real_polsarpro_folder_is_the_same_in_both_hosts(snap, real_data, tmp_path):
    source = real_data / "dual-pol-c2" / "C2_VVVH" / "C11.bin.hdr"
    run_graph(GRAPH, input=source, output=tmp_path / "builtin.dim")
    in_gpt(snap, shipped_graphs()[GRAPH], source, tmp_path / "snap.dim")
    assert_same_product(tmp_path / "snap.dim", tmp_path / "builtin.dim")
    in_gpt(snap, chain(tmp_path / "g.xml", H_ALPHA), tmp_path / "snap.dim", tmp_path / "theirs.dim")
    assert 0.3 < np.median(open_product(tmp_path / "theirs.dim").read("Entropy")) < 0.6


def test_gpt_refuses_detected_data_with_the_reason(snap, tmp_path):
    graph = chain(tmp_path / "g.xml", ("Calibration", {}), OURS)
    output = in_gpt(snap, graph, slc(tmp_path, "S3"), tmp_path / "out.dim", status=1)
    assert "phase between its channels is lost" in error_in(output)
