"""Which Python SNAP runs, and whether it can run this one.

install_plugin.py uses this module before anything is installed, so it needs only the standard library.
"""

import ctypes.util
import shutil
import sys
import sysconfig
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.snap.installation import Snap
from snap_ops.snap.properties import EXECUTABLE, read_properties

NEEDS_LIBPYTHON = (
    "use a Python with a shared library: conda's, python.org's, one built with --enable-shared, "
    "or the system's with its libpython3 package"
)
_NEWEST = (3, 13)  # the newest Python for which esa-snappy 1.1.3 includes jpy


def settings_file(snap: Snap) -> Path:
    """The file that tells SNAP which Python to run."""
    return snap.python_folder / "snappy.properties"


def configured(snap: Snap) -> dict[str, str]:
    """SNAP's settings. The user's files take precedence over the installation's."""
    files = (snap.home / "etc/snap.properties", snap.user_folder / "etc/snap.properties", settings_file(snap))
    return {key: value.strip() for path in files for key, value in read_properties(path).items()}


def other_python(snap: Snap, python: str = sys.executable) -> str:
    """The interpreter that SNAP is set up for. It is empty if that is `python`, or if none is set."""
    named = configured(snap).get(EXECUTABLE, "")
    theirs = Path(shutil.which(named) or named)
    ours = Path(python)
    # Virtual environments link to the same binary, so only the folder tells them apart.
    same = theirs.parent.resolve() == ours.parent.resolve() and theirs.resolve() == ours.resolve()
    return "" if same else named


def libpython() -> str:
    """The path of this interpreter's shared library, which SNAP embeds. It is empty if there is none."""
    major, minor = sys.version_info[:2]
    names = [f"libpython{major}.{minor}{end}" for end in (".so", ".so.1.0", ".dylib")]
    base = Path(sys.base_prefix)
    folders = [Path(sysconfig.get_config_var("LIBDIR") or base), base / "lib", base]
    paths = (folder / name for folder in folders for name in [*names, f"python{major}{minor}.dll"])
    found = next((path for path in paths if path.is_file()), None)
    return str(found or ctypes.util.find_library(f"python{major}.{minor}") or "")


def without_jpy() -> tuple[str, str] | None:
    """If esa-snappy has no jpy (its Java bridge) for this Python, the reason and the fix. Otherwise None."""
    if sys.version_info[:2] > _NEWEST:
        version = "{}.{}".format(*sys.version_info)
        newest = "{}.{}".format(*_NEWEST)
        return f"esa-snappy has no jpy for Python {version}", f"use Python 3.11 to {newest} for SNAP"
    platform = sysconfig.get_platform()
    if platform.startswith("macosx") and platform.endswith("x86_64"):
        return "esa-snappy finds no jpy for an x86_64-only Python", "use python.org's universal2 Python"
    if platform in ("win32", "win-arm64") or platform.endswith(("i686", "ppc64le", "s390x", "armv7l")):
        return f"esa-snappy has no jpy for {platform}", "use an x86-64 Python"
    return None


def check_embeddable() -> None:
    """Raise an `InputError` if SNAP cannot run this Python."""
    if problem := without_jpy():
        reason, fix = problem
        raise InputError(f"{reason}; {fix}. Nothing was changed, and the built-in engine runs with this one.")
    if not libpython():
        raise InputError(f"SNAP cannot embed {sys.executable}; {NEEDS_LIBPYTHON}.")


def check_not_taken(snap: Snap, python: str = sys.executable) -> None:
    """Raise an `InputError` if SNAP is set up for an interpreter other than `python`, and that one still exists."""
    if (other := other_python(snap, python)) and shutil.which(other):
        raise InputError(
            f"SNAP is set up for another Python, {other}, which all your Python operators share; install "
            f"snap-ops with that one, or add --repoint to switch SNAP to {python}."
        )
