import subprocess
import sys
from pathlib import Path

import pytest

from snap_ops import InputError
from snap_ops.engine.targets import Target
from snap_ops.formats.files.scratch import clear_abandoned, scratch_folder
from snap_ops.product.model import array_product
from tests.engine.support import contents, save, speckle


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
