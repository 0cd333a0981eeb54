"""Batches on real Dask processes, all on loopback."""

import csv
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

from snap_ops import InputError, SnapOpsError, open_product, run_batch
from snap_ops.engine.batch import cluster as clusters
from snap_ops.engine.batch.scenes import find_scenes
from snap_ops.product.model import array_product
from tests.cli.test_run import invoke
from tests.engine.support import node, save, save_graph, small_scene, speckle

LOOPBACK = "127.0.0.1"
# Run in each worker: a scene named "fatal" kills it, and one named "slow" stops mid-write the first time.
PRELOAD = """
import os, pathlib, time
from snap_ops.formats.files.raw import RawRows
def hindered(self, top, rows, write=RawRows.write):
    write(self, top, rows)
    path = pathlib.Path(self.file.name)
    if path.stem == "fatal":
        os._exit(1)
    if path.stem == "slow" and not (mark := path.parents[3] / "pid").exists():
        mark.with_suffix(".new").write_text(str(os.getpid()))
        mark.with_suffix(".new").rename(mark)
        time.sleep(300)
RawRows.write = hindered
"""


@pytest.fixture(scope="module")
def cluster():
    import dask.config

    options = {
        "host": LOOPBACK,
        "dashboard_address": f"{LOOPBACK}:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(
            n_workers=2, threads_per_worker=1, preload=[PRELOAD], silence_logs=50, **options
        ) as started,
    ):
        yield started


def rasters(folder, *names):
    return [
        save(array_product(a=speckle(seed=i)), folder / "in" / f"{name}.tif") for i, name in enumerate(names)
    ]


def statuses(summary):
    return {outcome.scene: outcome.status for outcome in summary.outcomes}


def test_the_default_is_local_processes_on_loopback_and_a_bad_scene_stops_nothing(tmp_path):
    truths = [
        small_scene(tmp_path / "in", seed=seed, zipped=bool(seed), old_noise_layout=True) for seed in (0, 1)
    ]
    (tmp_path / "in" / "=bad.zip").write_bytes(truths[1].path.read_bytes()[:5000])
    command = ["batch", "denoise", tmp_path / "in", "--out", tmp_path / "out", "-Pcorrection=none"]
    listening = set()
    with subprocess.Popen(
        [sys.executable, "-m", "snap_ops", *command, "--workers", "2"], stdout=subprocess.PIPE, text=True
    ) as run:
        while run.poll() is None:
            try:
                family = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
                listening |= {c.laddr for p in family for c in p.net_connections() if c.status == "LISTEN"}
            except psutil.Error:
                pass
            time.sleep(0.2)
        table = run.stdout.read().splitlines()
    assert len(listening) >= 5  # the scheduler, and two workers with their supervisors
    assert {address.ip for address in listening} == {LOOPBACK}
    assert run.returncode == 1
    assert table[-1].startswith("2 done, 0 skipped, 1 failed")
    assert "truncated or damaged zip" in table[-2]
    assert "no azimuth vectors" in table[1]
    for truth in truths:
        found = open_product(tmp_path / "out" / f"{truth.path.stem}.tif").read("Sigma0_HV")
        np.testing.assert_allclose(found, truth.measured() - truth.annotated_noise(), atol=3e-5)
    rows = list(csv.DictReader((tmp_path / "out" / "summary.csv").read_text().splitlines()))
    assert (rows[0]["scene"], rows[0]["status"]) == ("'=bad", "failed")
    (tmp_path / "in" / "=bad.zip").unlink()
    again = invoke(*command)
    assert again.exit_code == 0
    assert "0 done, 2 skipped, 0 failed" in again.stdout


def test_a_second_run_does_only_what_changed(tmp_path, cluster):
    sources = rasters(tmp_path, *"abcde")
    out = tmp_path / "out"

    def done(folder="in", **options):
        summary = run_batch(
            "Subset", tmp_path / folder, out=out, scheduler=cluster.scheduler_address, **options
        )
        assert not summary.failed
        return "".join(name for name, status in statuses(summary).items() if status == "done")

    assert done() == "abcde"
    assert done(subSamplingX=1) == ""  # the default, spelled out
    (out / "a.tif").unlink()
    (out / "b.tif").write_bytes(b"II")
    save(array_product(a=speckle(seed=9)), sources[2])
    (out / ".snap-ops" / "d.json").write_text("{")
    assert done() == "abcd"
    np.testing.assert_array_equal(open_product(out / "c.tif").read("a"), speckle(seed=9))
    (tmp_path / "in").rename(tmp_path / "moved")
    assert done("moved") == ""
    assert done("moved", subSamplingX=2) == done("moved") == "abcde"
    record = out / ".snap-ops" / "e.json"
    assert json.loads(record.read_text())["format_version"] == 1
    record.write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="newer snap-ops"):
        done("moved")
    assert done("moved", force=True) == "abcde"


def test_each_scene_gets_its_own_files(tmp_path, cluster):
    for name in ("one $x", "two"):
        small_scene(tmp_path / "in", polarisations=("HV",)).path.rename(tmp_path / "in" / f"{name}.SAFE")
    graph = save_graph(
        tmp_path / "g.xml",
        node("Read", "Read", file="${file}"),
        node(
            "Noise", "Noise-Vector-Subtraction", "Read", correction="none", reportFile="/elsewhere/fit.json"
        ),
        node("raw", "Write", "Read", file="raw.dim"),
        node("clean", "Write", "Noise", file="${out}"),
    )
    assert not run_batch(
        graph, tmp_path / "in", out=tmp_path / "out", scheduler=cluster.scheduler_address
    ).failed
    ends = ("_raw.dim", "_raw.data", "_clean.tif", "_fit.json")
    expected = {name + end for name in ("one $x", "two") for end in ends} | {"summary.csv", ".snap-ops"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == expected


def test_the_scene_of_a_killed_worker_is_done_again(tmp_path, cluster):
    sources = rasters(tmp_path, "slow", "b", "c")
    with ThreadPoolExecutor(1) as pool:
        batch = pool.submit(
            run_batch, "Subset", sources, out=tmp_path / "out", scheduler=cluster.scheduler_address
        )
        while not (tmp_path / "pid").exists() and not batch.done():
            time.sleep(0.05)
        victim = int((tmp_path / "pid").read_text())
        assert victim in {worker.pid for worker in cluster.workers.values()} - {os.getpid()}
        psutil.Process(victim).kill()
        assert statuses(batch.result()) == {"slow": "done", "b": "done", "c": "done"}
    np.testing.assert_array_equal(open_product(tmp_path / "out" / "slow.tif").read("a"), speckle())
    assert not list((tmp_path / "out").glob("*.part"))


def test_a_scene_that_kills_every_worker_fails_alone(tmp_path, cluster):
    sources = rasters(tmp_path, "a", "fatal", "c", "d")
    summary = run_batch("Subset", sources, out=tmp_path / "out", scheduler=cluster.scheduler_address)
    assert statuses(summary) == {"a": "done", "fatal": "failed", "c": "done", "d": "done"}
    assert "died" in summary.failed[0].message
    assert not (tmp_path / "out" / "fatal.tif").exists()


def test_a_cluster_without_workers_is_not_waited_for_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "IDLE_SECONDS", 0)
    options = {
        "host": LOOPBACK,
        "dashboard_address": f"{LOOPBACK}:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=0, **options) as empty:
        summary = run_batch(
            "Subset", rasters(tmp_path, "a"), out=tmp_path / "out", scheduler=empty.scheduler_address
        )
    assert "no worker" in summary.failed[0].message


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{closed.getsockname()[1]}"
        with pytest.raises(SnapOpsError, match="No Dask scheduler answers"):
            run_batch("Subset", rasters(tmp_path, "a"), out=tmp_path / "out", scheduler=address)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Despeckle", "in", "--out", "out", "-Pfilter=Kuan"], "'Kuan'"),
        (["Despeckle", "in", "--out", "out", "-f", "HDF5"], "--engine snap"),
        (["Despeckle", "in", "--out", "out", "--workers", "0"], "workers is 0"),
        (["Despeckle", "in", "--out", "in"], "holds the sources"),
        (["Despeckle", "in", "--out", "in/a.tif"], "not a writable folder"),
        (["Despeckle", "empty", "--out", "out"], "no product"),
    ],
)
def test_what_is_wrong_for_all_scenes_is_refused_before_dask_starts(
    tmp_path, monkeypatch, arguments, message
):
    rasters(tmp_path, "a")
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("snap_ops.api.batch.connected", lambda *_: pytest.fail("Dask was started."))
    done = invoke("batch", *arguments)
    assert done.exit_code == 2
    assert message in done.stderr


def test_finding_scenes(tmp_path):
    folder = tmp_path / "in"
    safe = small_scene(folder / "2023").path.rename(folder / "2023" / "s.SAFE")
    for name in ("p.dim", "x/twin.tif", "y/twin.tif", "out/earlier.tif", ".hidden/h.tif"):
        save(array_product(a=speckle()), folder / name)
    shutil.make_archive(folder / "z.SAFE", "zip", safe)
    (folder / "notes.txt").touch()
    given = [folder, safe / "manifest.safe", folder / "p.*", tmp_path / "missing.zip"]
    found = find_scenes(map(str, given), folder / "out")
    assert [name.partition("-")[0] for name in found] == ["s", "p", "twin", "twin", "z", "missing"]
    assert (found["s"], found["p"]) == (safe, Path(folder, "p.dim"))
