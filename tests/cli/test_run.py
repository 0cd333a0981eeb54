import signal
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from snap_ops import open_product
from snap_ops.cli import group
from snap_ops.product.geometry.geocoding import MapGeocoding
from tests.engine.support import contents, small_scene

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return small_scene(tmp_path_factory.mktemp("scene"), height=600)


def invoke(*arguments):
    return CliRunner().invoke(group, [str(argument) for argument in arguments])


def in_a_process(prelude, *arguments):
    script = f"{prelude}\nfrom snap_ops.cli import main\nmain()"
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True
    )


def test_gpt_s_flags(truth, tmp_path):
    (tmp_path / "p").write_text("selectedPolarisations=HH\noutputGammaBand=true\n")
    flags = ["-PselectedPolarisations=HV", "-p", tmp_path / "p", "-q", 1, "-c", "2G", "-x", "-e"]
    done = invoke(
        "run", "Calibration", f"-Ssource={truth.path}", *flags, "-t", tmp_path / "a", "-f", "GeoTIFF"
    )
    assert (done.exit_code, done.stdout) == (0, f"Wrote {tmp_path / 'a.tif'}\n")
    found = open_product(tmp_path / "a.tif")
    assert found.band_names == ["Sigma0_HV", "Gamma0_HV"]
    np.testing.assert_allclose(found.read("Sigma0_HV"), truth.measured(), rtol=1e-5)


def test_a_map(truth, tmp_path):
    done = invoke(
        "run", "Calibration", truth.path, "-t", tmp_path / "a", "--crs", "auto", "--pixel-size", 9000
    )
    assert done.exit_code == 0
    located = open_product(tmp_path / "a.tif").geocoding
    assert isinstance(located, MapGeocoding)
    assert located.transform[0] == 9000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["denoise", "missing.zip", "-t", "a.tif"], "Cannot read missing.zip"),
        (["denoise", "-t", "a.tif"], "give a SOURCE"),
        (["denoise", "x.zip"], "give -t TARGET"),
        (["denoize", "x.zip"], "denoise"),
        (["missing.xml", "x.zip"], "no graph file"),
        (["denoise", "x.zip", "-t", "a.jpg"], "unknown suffix"),
        (["denoise", "x.zip", "-t", "a.tif", "-f", "BEAM-DIMAP"], "does not fit"),
        (["denoise", "x.zip", "-t", "a.tif", "-q", "0"], "threads is 0"),
        (["denoise", "x.zip", "-t", "a.tif", "-p", "none.txt"], "Cannot read none.txt"),
        (["denoise", ".", "-t", "a.tif"], "not one product"),
    ],
)
def test_bad_input_is_one_line_and_status_2(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    done = invoke("run", *arguments)
    assert done.exit_code == 2
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    done = in_a_process("import atexit, sys; atexit.register(lambda: print(*sys.modules))", "--help")
    assert "batch" in done.stdout
    assert not {"numpy", "numba", "dask", "rasterio"} & set(done.stdout.split())


@posix
@pytest.mark.parametrize("name", ["a.tif", "a.dim"])
def test_a_full_disk(truth, tmp_path, name):
    """A limit on the size of files makes writes fail as a full disk does."""
    command = ["run", "Subset", truth.path, "-t", tmp_path / name]
    assert invoke(*command).exit_code == 0
    before = contents(tmp_path)
    done = in_a_process("import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (100_000, 100_000))", *command)
    assert (done.returncode, done.stderr) == (1, f"Error: Cannot write {tmp_path / name}: File too large.\n")
    assert contents(tmp_path) == before


@posix
@pytest.mark.parametrize("threads", [1, 2])
def test_a_disk_that_fills_while_a_map_is_put_together(truth, tmp_path, threads):
    prelude = (
        "import resource as r; from snap_ops.formats.geotiff import cog; head = cog._head\n"
        "cog._head = lambda *a: r.setrlimit(r.RLIMIT_FSIZE, (300_000, 300_000)) or head(*a)"
    )
    done = in_a_process(
        prelude, "run", "Subset", truth.path, "-t", tmp_path / "a.tif", "--crs", "auto", "-q", threads
    )
    assert done.returncode == 1
    assert "Cannot write" in done.stderr.splitlines()[-1]
    assert not list(tmp_path.iterdir())


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_run_leaves_the_earlier_result(truth, tmp_path, name):
    command = ["run", "Subset", truth.path, "-t", tmp_path / "a.dim"]
    assert invoke(*command, "-Pregion=0,0,9,9").exit_code == 0
    before = contents(tmp_path)
    prelude = (
        "import os, signal; from snap_ops.formats.files.raw import RawRows; write = RawRows.write\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"RawRows.write = lambda s, top, rows: os.kill(os.getpid(), signal.{name}) if top else write(s, top, rows)"
    )
    done = in_a_process(prelude, *command)
    if name == "SIGKILL":
        assert done.returncode == -signal.SIGKILL
        assert before == {path: data for path, data in contents(tmp_path).items() if not path.startswith(".")}
        assert invoke(*command).exit_code == 0
        assert contents(tmp_path).keys() == before.keys()  # the next run cleared what was left
    else:
        assert (done.returncode, done.stderr) == (1, "Error: Interrupted. No partial output was left.\n")
        assert contents(tmp_path) == before
