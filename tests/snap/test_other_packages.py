"""Another package's operators in a real SNAP, and what is in memory on that engine."""

import gc
import os
import shutil
import tempfile

import numpy as np
import pytest

from snap_ops import apply, open_dataset, open_product, run_graph
from snap_ops.product.model import array_product
from snap_ops.snap.installation import Snap
from tests.engine.support import save, speckle
from tests.plugins import install_package, python
from tests.snap.support import assert_same_pixels, chain, error_in, gpt

pytestmark = pytest.mark.snap
INSTALL = (
    "from snap_ops.snap import installation; from snap_ops.snap.setup import installer; "
    "print(*installer.install(installation.find_snap()))"
)


def test_it_runs_in_gpt_and_broken_ones_take_nothing_down(snap_home, user, tmp_path, monkeypatch):
    snap, site = Snap(snap_home), install_package(tmp_path)
    source = save(array_product(Sigma0_HV=speckle()), tmp_path / "in.dim")
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
        for _ in range(2):  # the second time it must not be taken for one of SNAP's
            done = python("-c", INSTALL)
            assert "Floe-Gain" in done.stdout.split(), done.stderr
        assert "BandMaths is skipped: SNAP has one of that name" in done.stderr
        assert "Floe-Refused is skipped" in done.stderr
        assert "of floe-tools 1.2, installed" in python("-m", "snap_ops", "doctor").stdout
        python("-m", "snap_ops", "run", "Floe-Gain", source, "-t", tmp_path / "two.tif", "--engine", "snap")
        np.testing.assert_array_equal(open_product(tmp_path / "two.tif").read("Sigma0_HV"), 2 * speckle())

        done = python(
            "-m", "snap_ops", "run", "BandMaths", source, "-t", tmp_path / "b.tif", "--engine", "snap"
        )
        assert "No target bands" in done.stderr  # SNAP's own complaint: it was not taken for the namesake

    assert "-Pfactor" in gpt(snap, "Floe-Gain", "-h")
    assert "targetBand" in gpt(snap, "BandMaths", "-h")
    graph = chain(tmp_path / "g.xml", ("Floe-Gain", {"factor": "3"}), ("Despeckle", {"filter": "Boxcar"}))
    gpt(snap, graph, f"-Pinput={source}", f"-Poutput={tmp_path / 'out.dim'}")
    expected = 3 * apply("Despeckle", source, filter="Boxcar").Sigma0_HV.values
    assert_same_pixels(open_product(tmp_path / "out.dim").read("Sigma0_HV"), expected, "Sigma0_HV")

    shutil.rmtree(site)
    gpt(snap, "Despeckle", f"-Ssource={source}", "-t", tmp_path / "still.dim")
    output = gpt(snap, "Floe-Gain", f"-Ssource={source}", "-t", tmp_path / "no.dim", status=1)
    assert "Floe-Gain cannot be loaded" in error_in(output)


def test_from_a_dataset_to_a_dataset(snap, grd, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    crop = open_dataset(grd).isel(x=slice(100, 800), y=slice(50, None))
    result, expected = (run_graph("denoise", input=crop, engine=engine) for engine in ("snap", "builtin"))
    assert "Noise-Vector-Subtraction" in result.reports
    smooth, expected = (apply("Despeckle", each, filter="Boxcar").Sigma0_HV for each in (result, expected))
    del result
    gc.collect()
    assert_same_pixels(smooth.values, expected.values, "Sigma0_HV")
    assert smooth.x.equals(smooth.x.copy(data=crop.x.values))
    del smooth
    gc.collect()
    assert not any(scratch.iterdir())
