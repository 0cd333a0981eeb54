"""Installing and uninstalling never lose a graph that the user saved. These tests need no SNAP."""

import pytest

from snap_ops.snap.setup.changes import Changes
from snap_ops.snap.setup.places import graph_folder, menu_graph_folder
from snap_ops.snap.setup.record import Record, checksums, replace_graphs, uninstall

LAYOUT = b'<applicationData id="Presentation"/>'
SHIPPED = {"chart.xml": b"chart" + LAYOUT, "denoise.xml": b"denoise" + LAYOUT}
IN_MENU = {
    "snap-ops-chart.xml": SHIPPED["chart.xml"],
    "snap-ops-denoise.xml": SHIPPED["denoise.xml"],
    "snap-ops-Mosaic.xml": b"generated",
}
SAVED = b"saved by the user" + LAYOUT


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*")}


@pytest.fixture(params=["recorded", "before 0.5.1"])
def installed(request, layout):
    menu_checksums = checksums(IN_MENU) if request.param == "recorded" else {}
    with Changes() as changes:
        replace_graphs(changes, layout, None, SHIPPED, IN_MENU)
        Record(graphs=checksums(SHIPPED), menu_graphs=menu_checksums).write(changes, layout)
    return layout


def test_uninstalling_removes_all_unchanged_graphs(installed):
    uninstall(installed)
    assert not (installed.user_folder / "graphs").exists()


@pytest.mark.parametrize(
    ("folder_of", "ours"), [(graph_folder, "chart"), (menu_graph_folder, "snap-ops-chart")]
)
def test_uninstalling_keeps_what_the_user_saved(installed, folder_of, ours):
    folder = folder_of(installed)
    (folder / "mine.xml").write_bytes(SAVED)
    (folder / f"{ours}.xml").write_bytes(SAVED)
    uninstall(installed)
    assert contents(folder)["mine.xml"] == SAVED
    assert list(contents(folder).values()) == [SAVED, SAVED]


def test_an_upgrade_keeps_what_the_user_saved_beside_the_new_graphs(installed, caplog):
    folder = menu_graph_folder(installed)
    (folder / "mine.xml").write_bytes(SAVED)
    (folder / "snap-ops-chart.xml").write_bytes(SAVED)
    new = {"snap-ops-chart.xml": b"new chart", "snap-ops-Mosaic.xml": b"new mosaic"}
    with Changes() as changes:
        replace_graphs(changes, installed, Record.read(installed), SHIPPED, new)
    assert contents(folder) == new | {"mine.xml": SAVED, "snap-ops-chart-edited-1.xml": SAVED}
    assert caplog.text.count("You had changed") == 1
