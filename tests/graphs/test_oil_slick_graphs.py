import json

import numpy as np
import pytest

import snap_ops
from snap_ops.simulate import IceScene, simulate_grd


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    scene = IceScene(width=300, height=200, mode="IW", polarisations=("VV",))
    return simulate_grd(scene, tmp_path_factory.mktemp("scene"))


@pytest.mark.parametrize(("graph", "band", "power"), [("dn", "Amplitude_VV", 2), ("nrcs", "Sigma0_VV", 1)])
def test_the_graph_removes_speckle_and_keeps_mask_and_mean(truth, tmp_path, graph, band, power):
    snap_ops.run_graph(f"oil_slick_{graph}", input=truth.path, output=tmp_path / "out.dim")
    found = snap_ops.open_product(tmp_path / "out.dim").read(band) ** power
    measured = truth.measured(polarisation="VV")
    noisy = measured if graph == "nrcs" else measured * 0 + truth.dn(polarisation="VV").astype(float) ** 2
    clean = (truth.sigma0(polarisation="VV") + truth.noise(polarisation="VV")) * noisy / measured
    np.testing.assert_array_equal(np.isnan(found), np.isnan(measured))
    before, after = (snap_ops.assess(image, noisy, reference=clean) for image in (noisy, found))
    assert after.psnr > before.psnr + 5
    assert after.mean_kept == pytest.approx(1, abs=0.02)


def test_a_result_is_assessed_against_its_safe_product(truth, tmp_path):
    snap_ops.run_graph("oil_slick_dn", input=truth.path, output=tmp_path / "out.tif")
    snap_ops.run_graph(
        "Speckle-Assessment",
        sources={"filtered": tmp_path / "out.tif", "original": truth.path},
        output=tmp_path / "ratio.tif",
        reportFile=tmp_path / "scores.json",
    )
    ratio = snap_ops.open_product(tmp_path / "ratio.tif").read("Ratio_Amplitude_VV")
    (scores,) = json.loads((tmp_path / "scores.json").read_text()).values()
    assert scores["ratio_mean"] == pytest.approx(np.nanmean(ratio), rel=1e-4)
    assert scores["ratio_mean"] == pytest.approx(1, abs=0.05)
