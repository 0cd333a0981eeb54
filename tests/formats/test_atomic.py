import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from snap_ops import InputError, SnapOpsError, run_graph
from snap_ops.engine.output_formats import FORMATS, OutputFormat
from snap_ops.engine.targets import Target
from snap_ops.formats.files.atomic import write_text
from snap_ops.formats.files.raw import RawRows
from snap_ops.formats.files.scratch import clear_abandoned, scratch_folder
from snap_ops.product.model import array_product
from tests.engine.support import contents, save, speckle
from tests.operators.test_ice_chart import patchy, scene


@pytest.mark.parametrize("name", ["a.tif", "a.dim"])
def test_an_earlier_result_survives_a_failure(tmp_path, name):
    save(array_product(a=speckle()), tmp_path / name)
    before = contents(tmp_path)
    with (
        pytest.raises(KeyboardInterrupt),
        Target.choose(str(tmp_path / name)).open(array_product(b=speckle())) as sink,
    ):
        sink("b", 0, speckle()[:5])
        raise KeyboardInterrupt
    assert contents(tmp_path) == before


@pytest.mark.parametrize("after", [False, True], ids=["before", "after"])
@pytest.mark.parametrize("move", range(4))
def test_an_interrupt_between_renames_leaves_one_whole_product(tmp_path, monkeypatch, move, after):
    new = array_product(b=speckle(seed=1))
    save(array_product(a=speckle()), tmp_path / "old" / "a.dim")
    save(new, tmp_path / "new" / "a.dim")
    expected = contents(tmp_path / ("new" if (move, after) == (3, True) else "old"))
    replace, calls = Path.replace, iter(range(100))

    def interrupted(source, destination):
        now = next(calls) == move
        if after or not now:
            replace(source, destination)
        if now:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(new, tmp_path / "old" / "a.dim")
    assert contents(tmp_path / "old") == expected


def test_what_described_the_earlier_result_goes_with_it(tmp_path):
    for name in ("a.tif", "a.dim"):
        save(array_product(old=speckle()), tmp_path / name)
    (tmp_path / "a.tif.aux.xml").write_text("statistics")
    for name in ("a.tif", "a.dim"):
        save(array_product(new=speckle()), tmp_path / name)
    assert sorted(contents(tmp_path)) == ["a.data/new.hdr", "a.data/new.img", "a.dim", "a.tif"]


def test_a_data_folder_that_is_no_product_is_not_replaced(tmp_path):
    (tmp_path / "a.data").mkdir()
    (tmp_path / "a.data" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"exists without its a\.dim"):
        save(array_product(a=speckle()), tmp_path / "a.dim")
    assert contents(tmp_path) == {"a.data/notes.txt": b"mine"}


@pytest.mark.parametrize(
    ("name", "message"), [("file/a.tif", "not a writable folder"), ("a" * 300 + ".tif", "shorten")]
)
def test_impossible_targets(tmp_path, name, message):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=message):
        save(array_product(a=speckle()), tmp_path / name)


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_only_the_folders_of_dead_processes_are_cleared(tmp_path):
    script = (
        "import os, pathlib, sys; from snap_ops.formats.files.scratch import scratch_folder\n"
        "with scratch_folder(pathlib.Path(sys.argv[1])): os._exit(0)"
    )
    with scratch_folder(tmp_path) as mine:
        subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
        assert len(list(tmp_path.iterdir())) == 2
        clear_abandoned(tmp_path)
        assert list(tmp_path.iterdir()) == [mine]


@pytest.fixture
def charted(tmp_path):
    """A run of Ice-Chart with all its side files, in a folder that has the result of an earlier one."""

    def run(source, **options):
        files = {"vectorFile": "a.shp", "pictureFile": "pictures/a.png", "reportFile": "a.json"}
        run_graph(
            "Ice-Chart",
            input=source,
            output=tmp_path / "a.dim",
            **{k: tmp_path / v for k, v in files.items()},
            **options,
        )

    run(scene(Ice_Membership=patchy()))
    return run


@pytest.mark.parametrize("crs", [None, "EPSG:3413"])
def test_a_failure_in_writing_the_raster_leaves_the_earlier_side_files(tmp_path, monkeypatch, charted, crs):
    def full_disk(self, top, rows, write=RawRows.write):
        if "draft.data" not in self.file.name:  # a map is projected from a draft
            raise OSError(28, "No space left on device")
        write(self, top, rows)

    before = contents(tmp_path)
    monkeypatch.setattr(RawRows, "write", full_disk)
    with pytest.raises(SnapOpsError, match="No space left"):
        charted(scene(Ice_Membership=1.0), crs=crs)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("move", [0, 7, 15, 22, 27])
def test_an_interrupt_among_the_renames_of_a_run_restores_all_its_files(tmp_path, monkeypatch, charted, move):
    before, replace, calls = contents(tmp_path), Path.replace, iter(range(100))

    def interrupted(source, destination):
        is_last_step = {source.parent, destination.parent} & {tmp_path, tmp_path / "pictures"}
        if is_last_step and next(calls) == move:
            raise KeyboardInterrupt
        replace(source, destination)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        charted(scene(Ice_Membership=1.0))
    assert contents(tmp_path) == before


def test_a_side_file_that_is_no_longer_produced_goes_with_all_its_parts(tmp_path, charted):
    (tmp_path / "a.qix").write_text("QGIS's index")
    charted(replace(scene(Ice_Membership=1.0), geocoding=None), sourcePixelSize=200)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.data", "a.dim", "a.json", "pictures"]


def test_a_new_format_takes_one_class_and_one_registration(tmp_path, monkeypatch):
    class Sums(OutputFormat):
        name, suffixes = "Sums", (".sum",)

        @contextmanager
        def writer(self, product, path):
            sums = []
            yield lambda name, top, rows: sums.append(np.nansum(rows))
            write_text(path, f"{sum(sums):.0f}")

    FORMATS.append(Sums())
    try:
        source = scene(Ice_Membership=1.0)
        run_graph("Subset", input=source, output=tmp_path / "a.sum")
        run_graph("Subset", input=source, output=tmp_path / "b", format="sums", crs="auto", pixel_size=200)
    finally:
        FORMATS.pop()
    assert (tmp_path / "a.sum").read_text() == "120000"
    assert float((tmp_path / "b.sum").read_text()) == pytest.approx(120_000, rel=0.06)
