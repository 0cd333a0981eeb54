"""Finding SNAP, and the files and folders of its installation and of its user."""

import os
import re
import shutil
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.paths import user_path
from snap_ops.snap.properties import read_properties

OLDEST_VERSION = 12
NEWEST_VERSION = 14
"""The newest major version that was tested. A newer SNAP is accepted with a warning."""
GET_SNAP = f"install SNAP {OLDEST_VERSION} or newer from https://step.esa.int with its Microwave Toolbox"
GET_SNAPPY_MODULE = "add it in SNAP under Tools, Plugins, or run SNAP's installer again and tick it"
_PY_OPERATOR = "eu/esa/snap/snappy/gpf/PyOperator.class"


@dataclass(frozen=True)
class Snap:
    """An installation of SNAP in the folder `home`, with this user's settings. `platform` is as `sys.platform`."""

    home: Path
    platform: str = sys.platform

    @property
    def gpt(self) -> Path:
        return self.home / "bin" / ("gpt.exe" if self.platform == "win32" else "gpt")

    @cached_property
    def version(self) -> str:
        """The version, such as 13.0.0. It is empty if the installation does not state one."""
        path = self.home / "VERSION.txt"
        found = re.search(r"\d+(\.\d+)*", path.read_text(errors="replace")) if path.is_file() else None
        return found[0] if found else ""

    @property
    def java_home(self) -> Path | None:
        """The folder of the Java runtime that came with SNAP, if there is one."""
        folders = (self.home / "jre", self.home / ".install4j/jre.bundle/Contents/Home")
        return next((folder for folder in folders if folder.is_dir()), None)

    @property
    def heap(self) -> str:
        """The memory that `gpt` may use, such as 11G; empty if it has no limit of its own."""
        limits = re.findall(r"-Xmx(\d+[kmgKMG]?)", self._vm_options)
        return limits[-1] if limits else ""

    @cached_property
    def user_folder(self) -> Path:
        """The folder of the user's settings: SNAP's `snap.userdir`, by default ~/.snap."""
        folder = self._java_property("snap.userdir") or self._configured_user_folder
        return Path(folder).absolute() if folder else self._user_home / ".snap"

    @property
    def python_folder(self) -> Path:
        return self.user_folder / "snap-python"

    @property
    def module_folders(self) -> list[Path]:
        """The folders that hold a user's own modules. That of SNAP Desktop does not follow `snap.userdir`."""
        if self.platform == "win32":
            roaming = self._user_home / "AppData" / "Roaming"
            return list(dict.fromkeys([roaming / "SNAP", *self._windows_desktop_folder(roaming)]))
        desktop = [self._user_home / ".snap" / "system"] if self._configured_user_folder else []
        return list(dict.fromkeys([self.user_folder / "system", *desktop]))

    def _windows_desktop_folder(self, roaming: Path) -> list[Path]:
        """Desktop's user folder, if etc/snap.conf sets one. There ${HOME} is the roaming application data."""
        path = self.home / "etc" / "snap.conf"
        text = path.read_text(errors="replace") if path.is_file() else ""
        found = re.findall(r'(?m)^\s*default_userdir\s*=\s*"?([^"\r\n]+)', text)
        if not found:
            return []
        folder = found[-1].strip().replace("\\", "/").replace("${HOME}", roaming.as_posix())
        folder = folder.replace("${APPNAME}", "snap")
        return [] if "${" in folder else [self.home / folder]

    @cached_property
    def snappy_jar(self) -> Path | None:
        """The jar of the ESA SNAPPY module, which hosts Python operators."""
        return next((jar for jar in self._modules("*snappy*.jar") if _holds(jar, _PY_OPERATOR)), None)

    @property
    def has_microwave_toolbox(self) -> bool:
        return any(self._modules("*sar-io*.jar"))

    @property
    def is_too_old(self) -> bool:
        return bool(self.version) and int(self.version.split(".")[0]) < OLDEST_VERSION

    @property
    def is_newer_than_known(self) -> bool:
        return bool(self.version) and int(self.version.split(".")[0]) > NEWEST_VERSION

    def check_usable(self) -> None:
        """Raise an `InputError` if this SNAP is too old, or cannot host Python operators."""
        if self.is_too_old:
            raise InputError(f"The SNAP in {self.home} is version {self.version}; {GET_SNAP}.")
        if self.snappy_jar is None:
            raise InputError(f"The SNAP in {self.home} lacks the ESA SNAPPY module; {GET_SNAPPY_MODULE}.")

    def _modules(self, pattern: str) -> Iterator[Path]:
        """The module files that match a pattern. Updates in the user's folder come first, as in SNAP."""
        for folder in self.module_folders:
            yield from sorted(folder.glob(f"modules/{pattern}"))
        yield from sorted(self.home.glob(f"*/modules/{pattern}"))

    @property
    def _user_home(self) -> Path:
        return Path(self._java_property("user.home") or Path.home())

    @property
    def _configured_user_folder(self) -> str:
        return read_properties(self.home / "etc" / "snap.properties").get("snap.userdir", "").strip()

    @property
    def _vm_options(self) -> str:
        path = self.home / "bin" / "gpt.vmoptions"
        lines = path.read_text(errors="replace").splitlines() if path.is_file() else []
        return "\n".join(line for line in lines if not line.lstrip().startswith("#"))

    def _java_property(self, name: str) -> str:
        """The value of the Java option -Dname that `gpt` gets. If it is set several times, the last one counts."""
        option = rf"""-D{re.escape(name)}=(?:"([^"]*)"|'([^']*)'|(\S*))"""
        found = re.findall(option, os.environ.get("JAVA_TOOL_OPTIONS", ""))
        found += re.findall(rf"-D{re.escape(name)}=(.*)", self._vm_options)
        for key in ("INSTALL4J_ADD_VM_PARAMS", "_JAVA_OPTIONS"):
            found += re.findall(option, os.environ.get(key, ""))
        return "".join(found[-1]).strip() if found else ""


def find_snap(home: Path | str | None = None) -> Snap:
    """The SNAP in `home`, else in SNAP_HOME, else the one whose `gpt` is on the path or in a usual folder."""
    if given := home or os.environ.get("SNAP_HOME"):
        folder = user_path(given).resolve()
        if not _is_snap(folder):
            origin = "" if home else " (from SNAP_HOME)"
            raise InputError(f"There is no SNAP in {folder}{origin}; give the folder that holds bin/gpt.")
        return Snap(folder)
    # Try every gpt on the path, because the partition editor of macOS is called gpt too.
    on_path = (shutil.which("gpt", path=folder) for folder in os.get_exec_path())
    candidates = [Path(gpt).resolve().parent.parent for gpt in on_path if gpt] + usual_folders()
    if found := next((folder for folder in candidates if _is_snap(folder)), None):
        return Snap(found)
    raise InputError(
        f"SNAP was not found; {GET_SNAP}, or give its folder with --snap-home or SNAP_HOME. "
        "The built-in engine runs without it."
    )


def usual_folders(platform: str = sys.platform) -> list[Path]:
    """Where ESA's installer puts SNAP, for one user or for all."""
    if platform == "win32":
        local = Path(os.environ.get("LOCALAPPDATA", Path.home() / "AppData/Local"))
        parents = [Path(os.environ.get("PROGRAMFILES", "C:/Program Files")), local / "Programs", Path.home()]
    elif platform == "darwin":
        parents = [Path("/Applications"), Path.home() / "Applications", Path.home()]
    else:
        parents = [Path.home(), Path("/opt"), Path("/usr/local")]
    return [parent / name for name in ("esa-snap", "snap") for parent in parents]


def _is_snap(folder: Path) -> bool:
    try:
        return Snap(folder).gpt.is_file() and (folder / "snap" / "modules").is_dir()
    except OSError:
        return False


def _holds(jar: Path, member: str) -> bool:
    try:
        with zipfile.ZipFile(jar) as archive:
            return member in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False
