import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rasterio

from snap_ops.simulate import IceScene, simulate_grd

pytestmark = [
    pytest.mark.snap,
    pytest.mark.skipif("SNAP_HOME" not in os.environ, reason="SNAP_HOME is not set"),
    pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning"),
]

GRAPH = """<graph id="Graph"><version>1.0</version>
  <node id="Read"><operator>Read</operator><parameters><file>${input}</file></parameters></node>
  <node id="Denoise"><operator>ThermalNoiseRemoval</operator>
    <sources><sourceProduct refid="Read"/></sources></node>
  <node id="Calibrate"><operator>Calibration</operator>
    <sources><sourceProduct refid="Denoise"/></sources></node>
</graph>"""


@pytest.mark.parametrize(
    ("settings", "zipped"),
    [({"longitude": 180}, False), ({"mode": "IW", "old_noise_layout": True}, True), ({"mode": "SM"}, False)],
    ids=["EW", "IW-old-zip", "SM"],
)
def test_snap_denoises_and_calibrates_to_the_truth(tmp_path, settings, zipped):
    truth = simulate_grd(IceScene(width=300, height=200, **settings), tmp_path, zipped=zipped)
    (tmp_path / "graph.xml").write_text(GRAPH)
    gpt = Path(os.environ["SNAP_HOME"]) / "bin" / "gpt"
    command = [gpt, f"-J-Dsnap.userdir={tmp_path}", "graph.xml", f"-Pinput={truth.path}", "-t", "out.dim"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=300)
    for name in truth.polarisations:
        with rasterio.open(tmp_path / "out.data" / f"Sigma0_{name}.img") as raster:
            sigma0 = raster.read(1)
        expected = truth.measured(polarisation=name) - truth.annotated_noise(polarisation=name)
        positive = expected > 1e-5  # SNAP replaces negative values
        assert positive.mean() > 0.7
        np.testing.assert_allclose(sigma0[positive], expected[positive], rtol=1e-5, atol=1e-7)
