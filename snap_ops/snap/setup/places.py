"""The paths of the installed files. This module needs only the standard library, so any Python can uninstall."""

from pathlib import Path

from snap_ops.snap.installation import Snap

NAME = "snap-ops"
SERVICES = "META-INF/services/eu.esa.snap.snappy.gpf.PyOperatorSpi"
JAR = f"modules/{NAME}.jar"
DESCRIPTORS = f"modules/{NAME}"
"""The folder of the operators' descriptors and Python modules, which the jar puts on SNAP's class path."""
STATUS_FILE = f"config/Modules/{NAME}.xml"


def plugin_folder(snap: Snap) -> Path:
    """The folder of the installation's record and reminder. Unlike the modules, it survives reinstalling SNAP."""
    return snap.python_folder / NAME


def graph_folder(snap: Snap) -> Path:
    """The folder of the shipped graphs, which appears as a submenu of Graph Builder's Graphs menu."""
    return snap.user_folder / "graphs" / NAME


def menu_graph_folder(snap: Snap) -> Path:
    """The folder of the graphs that the entries of the Radar menu open."""
    return snap.user_folder / "graphs" / "internal" / NAME


def installed_files(snap: Snap) -> list[Path]:
    """The installed files, in a safe order for removal: the list of operators first, and their classes last.

    The graphs are not among them, since users save their own graphs into the same folders.
    """
    folders = [plugin_folder(snap), *(base / DESCRIPTORS for base in snap.module_folders)]
    paths = [path for folder in folders for path in (folder / SERVICES, *sorted(folder.glob("*")))]
    paths += [base / name for base in snap.module_folders for name in (STATUS_FILE, JAR)]
    return [path for path in paths if path.is_file()]
