"""Upgrades, and machines that are less generous than a laptop."""

import mmap
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import snap_ops
from snap_ops.algorithms.core.scan import core_count
from snap_ops.product.model import array_product
from tests.engine.support import gdal_write, save, speckle

CALLER = """
from snap_ops.algorithms.callee import answer
from snap_ops.algorithms.kernel import kernel

@kernel
def ask():
    return answer()
"""
CALLEE = "from snap_ops.algorithms.kernel import kernel\n\n@kernel\ndef answer():\n    return {}\n"
ASK = "from snap_ops.algorithms.caller import ask; print(ask(), sum(ask.stats.cache_hits.values()))"


@pytest.fixture
def installed(tmp_path):
    """A copy of the package with two kernels more. Calling it gives their result, and the hits in the cache."""
    folder = tmp_path / "snap_ops" / "algorithms"
    shutil.copytree(
        Path(snap_ops.__file__).parent, folder.parent, ignore=shutil.ignore_patterns("__pycache__")
    )
    (folder / "caller.py").write_text(CALLER)

    def ask(answer, **variables):
        (folder / "callee.py").write_text(CALLEE.format(answer))
        own = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        command = [sys.executable, "-B", "-c", ASK]
        done = subprocess.run(command, cwd=tmp_path, env=own | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return ask, folder


def test_a_change_in_a_called_module_reaches_the_machine_code(installed):
    ask, folder = installed
    assert [ask(1), ask(1), ask(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
    [path] = folder.rglob("*.ask-*.nbc")  # that of the earlier source is gone
    path.write_bytes(b"cut short")
    assert ask(2) == ["2", "0"]


def test_kernels_run_with_nowhere_to_keep_them(installed):
    ask, folder = installed
    (blocked := folder / "__pycache__").touch()
    assert ask(3, HOME=str(blocked), SNAP_OPS_CACHE=str(blocked)) == ["3", "0"]


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "max 100000"}, 64),
        ({"jobs/cpu.max": "200000 100000", "jobs/7/cpu.max": "max 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_threads_follow_the_cpu_quota(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {
        "proc/self/cgroup": "0::/jobs/7"
    }
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert core_count(tmp_path) == cores


def test_a_file_system_without_mmap(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(19, "No such device")

    path = save(array_product(Sigma0_HV=speckle()), tmp_path / "a.dim")
    monkeypatch.setattr(mmap, "mmap", refuse)
    found = snap_ops.open_product(path).read("Sigma0_HV", (3, 4, 20, 10))
    np.testing.assert_array_equal(found, speckle()[4:14, 3:23])


@pytest.mark.parametrize(
    "name", ["海氷 ø", os.fsdecode(b"caf\xe9") if sys.platform == "linux" else "é", "a!b#c%20"]
)
def test_any_file_name_on_a_narrow_console(tmp_path, name):
    source = gdal_write(tmp_path / "a.tif", speckle()).rename(tmp_path / f"{name}.tif")
    for target in (tmp_path / f"{name}-out.{suffix}" for suffix in ("tif", "dim")):
        command = [sys.executable, "-m", "snap_ops", "run", "Subset", source, "-t", target]
        done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp437"}, capture_output=True)
        assert done.returncode == 0, done.stderr
        np.testing.assert_array_equal(snap_ops.open_product(target).read("band_1"), speckle())
