"""Which of gpt's flags count, and which of SNAP's settings survive uninstalling. These need no SNAP."""

import sys
from pathlib import Path

import pytest

from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.snap.bridge.command_line import GptCall
from snap_ops.snap.properties import EXECUTABLE, format_properties
from snap_ops.snap.setup import interpreter, record
from snap_ops.snap.setup.changes import Changes
from snap_ops.snap.setup.places import SERVICES


def test_a_flag_overrides_the_parameter_file(tmp_path):
    (tmp_path / "values.properties").write_text("looks=4\nfilter=Lee\n")
    graph = str(shipped_graphs()["full_chain"])
    call = GptCall.parse(["java", graph, "-Plooks=9", "-p", str(tmp_path / "values.properties")])
    assert call.unused == {"looks": "9", "filter": "Lee"}


def test_the_suffix_chooses_the_format_only_without_a_format_flag():
    assert GptCall.parse(["java", "Despeckle", "-t", "out.tif"]).target == Path("out.tif")
    call = GptCall.parse(["java", "Despeckle", "-t", "out.tif", "-f", "ENVI"])
    assert call.target is None
    assert call.graph.of("Write")[0].text("formatName") == "ENVI"


@pytest.mark.parametrize(
    ("python", "has_other_plugin", "settings_stay"),
    [("this", False, False), ("this", True, True), ("another", False, True), ("deleted", False, False)],
)
def test_uninstalling_keeps_the_settings_only_while_they_are_of_use(
    layout, tmp_path, python, has_other_plugin, settings_stay
):
    another = tmp_path / "another" / Path(sys.executable).name
    another.parent.mkdir()
    another.touch(mode=0o755)
    executable = {"this": sys.executable, "another": another, "deleted": tmp_path / "deleted" / "python"}[
        python
    ]
    settings = interpreter.settings_file(layout)
    with Changes() as changes:
        changes.write(settings, format_properties({EXECUTABLE: str(executable)}))
        record.Record().write(changes, layout)
        if has_other_plugin:
            changes.write(layout.python_folder / "theirs" / SERVICES, b"their.Operator\n")
    record.uninstall(layout)
    assert settings.is_file() == settings_stay
