"""The installer's handling of files, and the doctor. The trial run is tested on a real SNAP elsewhere."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from snap_ops.algorithms.compilation.cache import is_on_disk
from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.ice.rules import RULE_BASES
from snap_ops.cli import group
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.engine.kernel_lists import kernels_of
from snap_ops.errors import InputError, SnapOpsError
from snap_ops.formats.cache import fuzzy_tables
from snap_ops.operators.registry import declared_operators
from snap_ops.snap import installation
from snap_ops.snap.installation import Snap, find_snap, usual_folders
from snap_ops.snap.properties import HOME, format_properties, read_properties
from snap_ops.snap.setup import installer, interpreter, places, snappy
from snap_ops.snap.setup.doctor import diagnose
from snap_ops.snap.setup.proof import prove
from snap_ops.snap.setup.warm_up import warming_up
from tests.snap import probes
from tests.snap.conftest import ROOT


@pytest.fixture(autouse=True)
def _no_trial_run(monkeypatch):
    monkeypatch.setattr(installer, "prove", lambda snap: None)


def contents(folder):
    paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path: path.is_file() and path.read_bytes() for path in paths}


def faults(snap):
    return {finding.subject: finding for finding in diagnose(snap.home) if finding.fix}


def set_python(snap, python):
    python.parent.mkdir(parents=True, exist_ok=True)
    python.touch(0o755)
    snap.python_folder.mkdir(parents=True)
    interpreter.settings_file(snap).write_bytes(
        b"#mine\n" + format_properties({snappy.EXECUTABLE: str(python)})
    )


def test_installing_is_repeatable_and_leaves_snaps_own_folder_alone(layout, user):
    home = contents(layout.home)
    assert faults(layout).keys() == {"SNAP's Python", "Operators"}
    installer.install(layout)
    first = contents(user.parent)
    installer.install(layout)
    assert contents(user.parent) == first
    assert contents(layout.home) == home
    assert not faults(layout)
    assert {path.stem for path in installer.graph_folder(layout).glob("*")} == shipped_graphs().keys()
    with zipfile.ZipFile(layout.module_folders[0] / places.JAR) as jar:
        assert b"Fragment-Host: eu.esa.snap.esa.snappy\r\n" in jar.read("META-INF/MANIFEST.MF")


def test_uninstalling_leaves_nothing(layout):
    installer.install(layout)
    assert installer.uninstall(layout)
    assert not contents(layout.user_folder)
    assert not installer.uninstall(layout)


def test_uninstalling_keeps_python_for_other_plugins(layout):
    installer.install(layout)
    theirs = layout.python_folder / "ndvi" / places.SERVICES
    theirs.parent.mkdir(parents=True)
    theirs.write_text("ndvi.Op\n")
    installer.uninstall(layout)
    assert theirs.exists()
    assert interpreter.configured(layout)[snappy.EXECUTABLE] == sys.executable


def test_an_upgrade_adds_and_removes_operators(layout):
    installer.install(layout, operators=probes.ALL)
    assert "missing: " in faults(layout)["Operators"].state
    installer.install(layout)
    assert not list(layout.user_folder.rglob("*[pP]robe*"))
    assert not faults(layout)


def test_the_doctor_sees_an_operator_older_than_the_package(layout, monkeypatch):
    installer.install(layout)
    monkeypatch.setattr(declared_operators()["Despeckle"], "extra", probes.Probe.flag, raising=False)
    assert faults(layout)["Operators"].state.endswith("snap-ops: Despeckle")


def test_installing_again_keeps_a_graph_that_was_saved_from_the_menu(layout):
    installer.install(layout)
    saved = places.menu_graph_folder(layout) / "mine.xml"
    assert (saved.parent / "snap-ops-ice_chart.xml").is_file()
    saved.write_text("mine")
    installer.install(layout)
    assert saved.read_text() == "mine"


def test_a_changed_graph_is_never_lost(layout, tmp_path, monkeypatch):
    (tmp_path / "g.xml").write_text("<graph/>")
    monkeypatch.setattr(installer, "shipped_graphs", lambda: {"g": tmp_path / "g.xml"})
    folder = installer.graph_folder(layout)
    for action in (installer.install, installer.uninstall):
        installer.install(layout)
        (folder / "g.xml").write_text(f"before {action.__name__}")
        action(layout)
    assert sorted(path.read_text() for path in folder.iterdir()) == ["before install", "before uninstall"]


def test_another_python_is_replaced_only_on_request_and_comes_back(layout, user, tmp_path):
    set_python(layout, tmp_path / "other" / Path(sys.executable).name)
    before = contents(user)
    with pytest.raises(InputError, match=r"another Python, .*other.*--repoint"):
        installer.install(layout)
    assert contents(user) == before
    assert "--repoint" in faults(layout)["SNAP's Python"].fix
    installer.install(layout, repoint=True)
    installer.install(layout)
    assert not faults(layout)
    installer.uninstall(layout)
    assert contents(user) == before


@pytest.mark.parametrize("upgrade", [False, True])
def test_a_failed_trial_run_changes_nothing(layout, user, monkeypatch, upgrade):
    if upgrade:
        installer.install(layout, operators=probes.ALL)
    before = contents(user.parent)
    monkeypatch.setattr(installer, "prove", prove)  # this gpt is an empty file
    with pytest.raises(SnapOpsError, match=r"Cannot start .*gpt.* left as it was"):
        installer.install(layout)
    assert contents(user.parent) == before


def test_a_failed_write_changes_nothing(layout, user):
    layout.python_folder.mkdir(parents=True)
    places.plugin_folder(layout).write_text("a file where the folder belongs")
    before = contents(user.parent)
    with pytest.raises(SnapOpsError, match="Nothing was changed"):
        installer.install(layout)
    assert contents(user.parent) == before


def test_a_read_only_esa_snappy_is_copied(layout, monkeypatch):
    package, access = snappy.package_folder(), os.access
    before = contents(package)
    monkeypatch.setattr(os, "access", lambda path, mode, **more: path != package and access(path, mode))
    installer.install(layout)
    assert contents(package) == before
    assert interpreter.configured(layout)[snappy.MODULE_DIR] == str(layout.python_folder)
    assert not faults(layout)


def test_the_users_java_options_are_kept(layout):
    ini = snappy.package_folder() / "esa_snappy.ini"
    ini.write_text("[DEFAULT]\njava_max_mem: 23G\n")
    installer.install(layout)
    assert "23G" in ini.read_text()


@pytest.mark.parametrize(
    ("damage", "subject", "refusal"),
    [
        (lambda home, patch: (home / "VERSION.txt").write_text("9.0.0"), "SNAP", "version 9.0.0"),
        (lambda home, patch: next(home.glob("esas*/*/*")).unlink(), "ESA SNAPPY module", "Tools, Plugins"),
        (lambda home, patch: patch.setattr(interpreter, "libpython", str), "libpython", "shared library"),
    ],
)
def test_what_cannot_work_is_refused_and_diagnosed(layout, user, monkeypatch, damage, subject, refusal):
    damage(layout.home, monkeypatch)
    with pytest.raises(InputError, match=refusal):
        installer.install(Snap(layout.home))
    assert subject in faults(layout)
    assert not contents(user)


def test_the_doctor_sees_a_missing_toolbox_and_jpy(layout):
    installer.install(layout)
    next(layout.home.glob("micro*/*/*")).unlink()
    (snappy.package_folder() / "jpyconfig.properties").unlink()
    assert faults(layout).keys() == {"Microwave Toolbox", "jpy"}


def test_the_order_of_search(layout, tmp_path, monkeypatch):
    monkeypatch.setenv("SNAP_HOME", str(tmp_path))
    assert find_snap(layout.home).home == layout.home
    with pytest.raises(InputError, match="from SNAP_HOME"):
        find_snap()
    monkeypatch.delenv("SNAP_HOME")
    impostor = tmp_path / "sbin" / layout.gpt.name
    impostor.parent.mkdir()
    impostor.touch(0o755)
    layout.gpt.chmod(0o755)
    monkeypatch.setenv("PATH", os.pathsep.join([str(impostor.parent), str(layout.gpt.parent)]))
    assert find_snap().home == layout.home
    monkeypatch.setenv("PATH", str(impostor.parent))
    assert Path.home() / "esa-snap" in usual_folders()
    monkeypatch.setattr(installation, "usual_folders", lambda: [tmp_path, layout.home])
    assert find_snap().home == layout.home


def test_where_the_user_folder_is(layout, user, tmp_path):
    assert Snap(layout.home, "win32").module_folders == [user / "AppData/Roaming/SNAP"]
    assert Snap(layout.home, "darwin").module_folders == [user / ".snap/system"]
    (layout.home / "etc").mkdir()
    (layout.home / "etc/snap.properties").write_bytes(
        format_properties({"snap.userdir": str(tmp_path / "a")})
    )
    assert Snap(layout.home, "linux").module_folders == [tmp_path / "a/system", user / ".snap/system"]
    (layout.home / "bin/gpt.vmoptions").write_text(f"-Xmx11G\n# -Xmx1G\n-Dsnap.userdir={tmp_path / 'b c'}\n")
    assert (Snap(layout.home).user_folder, layout.heap) == (tmp_path / "b c", "11G")


def test_the_commands(layout):
    def run(*words):
        return CliRunner().invoke(group, [*words, "--snap-home", str(layout.home)])

    assert run("doctor").exit_code == 1
    assert "run `snap-ops install`" in run("doctor").output
    assert run("install").exit_code == 0
    assert run("doctor").exit_code == 0
    assert "was removed" in run("install", "--uninstall").output


@pytest.mark.parametrize(("words", "status"), [("install", 2), ("doctor", 1)])
def test_without_snap_the_message_says_what_to_do(user, monkeypatch, words, status):
    monkeypatch.delenv("SNAP_HOME", raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(installation, "usual_folders", list)
    result = CliRunner().invoke(group, words.split())
    assert result.exit_code == status
    assert "install SNAP 12 or newer" in result.output


def test_warming_up_leaves_every_graphs_kernels_and_tables_on_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("SNAP_OPS_CACHE", str(tmp_path))
    fuzzy_tables.fuzzy_surface.cache_clear()
    fuzzy_tables.rule_table.cache_clear()
    with warming_up(Scan()):
        pass
    assert all(is_on_disk(each.dispatcher(), each.signature) for each in kernels_of(*shipped_graphs()))
    assert len(list(tmp_path.glob("*-table-*"))) == 1 + len(RULE_BASES)


def test_an_upgrade_removes_the_descriptors_that_would_outlive_the_jar(layout):
    stale = places.plugin_folder(layout) / "snap_ops_despeckle-info.xml"
    stale.parent.mkdir(parents=True)
    stale.write_text("<operator/>")
    installer.install(layout)
    assert not stale.exists()


def test_the_doctor_sees_a_reinstalled_snap(layout):
    installer.install(layout)
    shutil.rmtree(layout.module_folders[0])
    assert "SNAP is reinstalled" in faults(layout)["Operators"].state


def test_the_doctor_sees_settings_that_snappy_conf_rewrote(layout):
    installer.install(layout)
    path = interpreter.settings_file(layout)
    path.write_bytes(format_properties({k: v for k, v in read_properties(path).items() if k != HOME}))
    assert faults(layout).keys() == {"Python's home"}
    installer.install(layout)
    assert not faults(layout)


def test_a_newer_snap_is_noticed_but_not_refused(layout, caplog):
    (layout.home / "VERSION.txt").write_text("15.0.0")
    installer.install(Snap(layout.home))
    assert "newer than any" in caplog.text
    assert "newer than any" in diagnose(layout.home)[0].state
    assert not faults(layout)


def test_on_windows_desktop_s_folder_comes_from_snap_conf(layout, user, tmp_path):
    (conf := layout.home / "etc/snap.conf").parent.mkdir()
    usual = user / "AppData/Roaming/SNAP"
    conf.write_text('# a comment\r\ndefault_userdir="${HOME}\\SNAP"\r\n')
    assert Snap(layout.home, "win32").module_folders == [usual]
    conf.write_text(f'#default_userdir="x"\ndefault_userdir="{tmp_path / "my snap"}"\n')
    assert Snap(layout.home, "win32").module_folders == [usual, tmp_path / "my snap"]


def test_a_bare_python_uninstalls_after_the_environment_was_deleted(layout, tmp_path):
    installer.install(layout)
    path = interpreter.settings_file(layout)
    path.write_bytes(format_properties(read_properties(path) | {snappy.EXECUTABLE: str(tmp_path / "gone")}))
    code = "import sys, install_plugin as script; script.works = lambda *_: False; sys.exit(script.main())"
    command = [sys.executable, "-S", "-c", code, "--uninstall", "--snap-home", layout.home]  # -S hides numpy
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert "was removed" in done.stdout, done.stderr
    assert not contents(layout.user_folder)


def test_the_script_says_when_its_folder_must_stay(tmp_path):
    import install_plugin

    assert "Keep this folder" in install_plugin.about_this_folder(install_plugin.python_in(ROOT / ".venv"))
    assert "no longer needed" in install_plugin.about_this_folder(install_plugin.python_in(tmp_path))
