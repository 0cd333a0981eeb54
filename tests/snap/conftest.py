"""SNAP with a throw-away user folder and a private esa_snappy, so that the user's own are never touched."""

import os
import shutil
import zipfile
from functools import cached_property
from pathlib import Path

import pytest

from snap_ops import run_graph
from snap_ops.operators.registry import declared_operators
from snap_ops.simulate import CoastScene, IceScene, simulate_grd, simulate_slc
from snap_ops.snap.installation import Snap, find_snap
from snap_ops.snap.setup import installer, snappy
from tests.snap import probes

ROOT = Path(__file__).resolve().parents[2]


def make_user(folder):
    package = snappy.package_folder()
    left_out = shutil.ignore_patterns(
        "jpy*.py", "jpy*.properties", "*.so", "*.pyd", "*.ini", "testdata", "demo"
    )
    shutil.copytree(package, folder / "site" / package.name, ignore=left_out)
    (folder / "home").mkdir()
    return folder


def become_user(patch, folder):
    home = folder / "home"
    for name in ("HOME", "USERPROFILE"):
        patch.setenv(name, str(home))
    for name in ("INSTALL4J_ADD_VM_PARAMS", "_JAVA_OPTIONS"):
        patch.delenv(name, raising=False)
    patch.setenv("JAVA_TOOL_OPTIONS", f'-Duser.home="{home}" -XX:TieredStopAtLevel=1')  # short runs
    patch.setenv("PYTHONPATH", os.pathsep.join([str(folder / "site"), str(ROOT)]))
    patch.syspath_prepend(folder / "site")


@pytest.fixture
def user(tmp_path, monkeypatch):
    """The home folder of a user who has not used SNAP yet."""
    become_user(monkeypatch, make_user(tmp_path / "new user é"))
    return Path.home()


@pytest.fixture
def layout(tmp_path, user):
    """The folders of an installation, with no program in them: enough for the installer's file handling."""
    snap = Snap(tmp_path / "esa-snap")
    names = ["snap/modules/core.jar", "microwavetbx/modules/eu-esa-microwavetbx-sar-io.jar"]
    names += [f"jre/lib/server/{name}" for name in ("libjvm.so", "libjvm.dylib", "jvm.dll")]
    for path in [snap.gpt, *(snap.home / name for name in names)]:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    (snap.home / "VERSION.txt").write_text("13.0.0\n")
    (snap.home / "esasnappy/modules").mkdir(parents=True)
    with zipfile.ZipFile(snap.home / "esasnappy/modules/eu-esa-snap-esa-snappy.jar", "w") as jar:
        jar.writestr("META-INF/MANIFEST.MF", "OpenIDE-Module: eu.esa.snap.\r\n esa.snappy/1\r\n")
        jar.writestr("eu/esa/snap/snappy/gpf/PyOperator.class", "")
    return snap


@pytest.fixture(scope="session")
def snap_home():
    if not os.environ.get("SNAP_HOME"):
        pytest.skip("SNAP_HOME is not set, so there is no SNAP to test against")
    return find_snap().home


@pytest.fixture(scope="session")
def _installed(snap_home, tmp_path_factory):
    folder = make_user(tmp_path_factory.mktemp("snap") / "user é")
    with pytest.MonkeyPatch.context() as patch:
        become_user(patch, folder)
        installer.install(Snap(snap_home), operators=[*declared_operators().values(), *probes.ALL])
    return folder


@pytest.fixture
def snap(snap_home, _installed, monkeypatch):
    """The real SNAP, with our operators and the probes installed."""
    become_user(monkeypatch, _installed)
    return Snap(snap_home)


@pytest.fixture(scope="session")
def grd(snap_home, tmp_path_factory):
    """A simulated EW product of several of SNAP's tiles."""
    scene = IceScene(width=900, height=700, polarisations=("HH", "HV"))
    return simulate_grd(scene, tmp_path_factory.mktemp("grd")).path


class Samples:
    """Products of each kind that an operator or a graph may need, made when first asked for."""

    def __init__(self, grd, folder):
        self.grd, self.folder = grd, folder

    @cached_property
    def slc(self):
        return simulate_slc(CoastScene(width=640, height=560, ice=True), self.folder).path

    def raw(self):
        yield self.grd
        yield self.slc
        yield self._made("denoise", self.grd)

    def prepared(self):
        yield self._made("Calibration", self.grd)
        yield self.grd
        yield self._made("Subswath-Selection", self.slc)  # SNAP locates a bare TOPS product only coarsely
        yield self._made("thin_ice", self.grd)
        yield self._made("ice_chart", self.grd)

    def _made(self, graph, source):
        path = self.folder / f"{graph}-{source.stem}.dim"
        return path if path.exists() else run_graph(graph, input=source, output=path).outputs[0]


@pytest.fixture(scope="session")
def samples(grd, tmp_path_factory):
    return Samples(grd, tmp_path_factory.mktemp("samples"))
