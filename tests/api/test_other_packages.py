import os
import shutil

import numpy as np
import pytest

from snap_ops import open_product
from snap_ops.product.model import array_product
from tests.engine.support import chain, save, speckle
from tests.plugins import SKIPPED, install_package, python


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return install_package(tmp_path_factory.mktemp("package"))


@pytest.fixture
def source(site, tmp_path, monkeypatch):
    shutil.copytree(site, tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    return save(array_product(Sigma0_HV=speckle()), tmp_path / "in.tif")


def test_list_shows_what_works_and_names_what_does_not(source):
    done = python("-m", "snap_ops", "list")
    assert done.returncode == 0
    assert "Multiplies every band <& more> by a constant. (floe-tools 1.2)" in done.stdout
    notices = {line.split()[3]: line for line in done.stderr.splitlines()}
    assert notices.keys() == SKIPPED.keys()
    for name, cause in SKIPPED.items():
        assert "of floe-tools 1.2 is skipped" in notices[name]
        assert cause in notices[name]
    assert "-Pfactor" in python("-m", "snap_ops", "list", "floe-gain").stdout


def test_our_own_graphs_never_load_them(source, tmp_path):
    done = python("-m", "snap_ops", "run", "Despeckle", source, "-Pfilter=Boxcar", "-t", tmp_path / "out.tif")
    assert (done.returncode, done.stderr) == (0, "")


def test_it_runs_in_a_graph_and_in_apply(source, tmp_path):
    graph = chain(tmp_path / "g.xml", "Floe-Gain", "LinearToFromdB")
    done = python("-m", "snap_ops", "run", graph, source, "-Pfactor=10", "-t", tmp_path / "out.tif")
    assert done.returncode == 0, done.stderr
    found = open_product(tmp_path / "out.tif").read("Sigma0_HV_db")
    np.testing.assert_allclose(found, 10 * np.log10(speckle()) + 10, atol=1e-4)
    code = "import snap_ops; r = snap_ops.apply('Floe-Gain', [[1, 2]], factor=3); print(r.band_1.values, r.reports)"
    assert python("-c", code).stdout == '[[3. 6.]] {"Floe-Gain": {"factor": 3.0}}\n'


def test_its_error_names_its_package_and_one_of_ours_does_not(source, tmp_path):
    done = python("-m", "snap_ops", "run", "Floe-Gain", source, "-Pfactor=13", "-t", tmp_path / "out.tif")
    assert done.returncode == 1
    assert "KeyError: 'unlucky'" in done.stderr
    assert "The operator Floe-Gain comes from the package floe-tools 1.2." in done.stderr
    graph = chain(tmp_path / "g.xml", "Floe-Gain", ("Despeckle", {"sourceBands": "absent"}))
    done = python("-m", "snap_ops", "run", graph, source, "-t", tmp_path / "out.tif")
    assert done.returncode == 2
    assert "floe-tools 1.2." not in done.stderr.splitlines()[-1]


def test_a_batch_runs_it_and_runs_it_again_after_its_upgrade(source, tmp_path):
    def batch():
        return python("-m", "snap_ops", "batch", "Floe-Gain", source, "--out", tmp_path / "out").stdout

    assert "1 done" in batch()
    np.testing.assert_array_equal(open_product(tmp_path / "out/in.tif").read("Sigma0_HV"), 2 * speckle())
    assert "1 skipped" in batch()
    metadata = next(tmp_path.glob("site/*.dist-info/METADATA"))
    metadata.write_text(metadata.read_text().replace("\nVersion: 1.2", "\nVersion: 1.3"))
    assert "1 done" in batch()
