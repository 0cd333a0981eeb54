"""Where an installation puts its files. It needs only the standard library, so a bare Python can uninstall."""

from pathlib import Path

from snap_ops.snap.installation import Snap

NAME = "snap-ops"
SERVICES = "META-INF/services/eu.esa.snap.snappy.gpf.PyOperatorSpi"
JAR = f"modules/{NAME}.jar"
DESCRIPTORS = f"modules/{NAME}"
"""The folder of the operators' descriptors and Python modules, which the jar puts on SNAP's class path."""
STATUS_FILE = f"config/Modules/{NAME}.xml"


def plugin_folder(snap: Snap) -> Path:
    """It outlives a reinstallation of SNAP, which the folder of modules does not."""
    return snap.python_folder / NAME


def graph_folder(snap: Snap) -> Path:
    """A submenu of Graph Builder's Graphs menu."""
    return snap.user_folder / "graphs" / NAME


def menu_graph_folder(snap: Snap) -> Path:
    """The graphs behind the entries of the Radar menu."""
    return snap.user_folder / "graphs" / "internal" / NAME


def installed_files(snap: Snap) -> list[Path]:
    """In the order to remove them: the list of operators first, their classes last."""
    folders = [
        plugin_folder(snap),
        *(base / DESCRIPTORS for base in snap.module_folders),
        menu_graph_folder(snap),
    ]
    paths = [path for folder in folders for path in (folder / SERVICES, *sorted(folder.glob("*")))]
    paths += [base / name for base in snap.module_folders for name in (STATUS_FILE, JAR)]
    return [path for path in paths if path.is_file()]
