"""The record of an installation, and uninstalling. This needs only the standard library, so any Python can run it."""

import hashlib
import itertools
import json
import logging
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from snap_ops.snap.installation import Snap
from snap_ops.snap.setup import interpreter
from snap_ops.snap.setup.changes import Changes, content_of
from snap_ops.snap.setup.places import (
    DESCRIPTORS,
    NAME,
    SERVICES,
    graph_folder,
    installed_files,
    menu_graph_folder,
    plugin_folder,
)

log = logging.getLogger(__name__)


@dataclass
class Record:
    """What an installation records, for a later upgrade or removal."""

    version: str = ""
    graphs: dict[str, str] = field(default_factory=dict)
    """The checksum of each graph as it was written."""
    earlier_settings: str | None = None
    """snappy.properties as it was before the first installation."""
    namesakes: list[str] = field(default_factory=list)
    """Operators of other packages that were left out, since SNAP has one of that name."""
    menu_graphs: dict[str, str] = field(default_factory=dict)
    """The checksum of each graph that a menu entry opens. Releases before 0.5.1 did not record them."""

    @staticmethod
    def path(snap: Snap) -> Path:
        return plugin_folder(snap) / "installed.json"

    def write(self, changes: Changes, snap: Snap) -> None:
        changes.write(self.path(snap), json.dumps(asdict(self), indent=2).encode())

    @classmethod
    def read(cls, snap: Snap) -> "Record | None":
        """The record of the current installation, or None if it is missing or damaged."""
        try:
            return cls(**json.loads(cls.path(snap).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None


def uninstall(snap: Snap) -> bool:
    """Remove what `install` put into SNAP, and return whether anything was installed."""
    record = Record.read(snap)
    files = installed_files(snap)
    with Changes() as changes:
        for path in files:
            changes.write(path, None)
        replace_graphs(changes, snap, record, {}, {})
        if record and _should_restore_settings(snap, record):
            earlier = record.earlier_settings
            changes.write(interpreter.settings_file(snap), earlier.encode("latin-1") if earlier else None)
    for folder in (plugin_folder(snap), *(base / DESCRIPTORS for base in snap.module_folders)):
        shutil.rmtree(folder, ignore_errors=True)  # with what Python has cached there
    graph_folders = (graph_folder(snap), menu_graph_folder(snap))
    for folder in [*graph_folders, snap.python_folder, *(path.parent for path in files)]:
        # Remove the folder and its parents, as far as they are empty.
        for empty in itertools.takewhile(lambda path: path != snap.user_folder, [folder, *folder.parents]):
            with suppress(OSError):
                empty.rmdir()
    return bool(files)


def _should_restore_settings(snap: Snap, record: Record) -> bool:
    """Whether uninstalling should put snappy.properties back as it was before the first installation."""
    if other := interpreter.other_python(snap):
        # SNAP is set up for another Python. That setting stays, unless that Python no longer exists.
        return not shutil.which(other)
    if record.earlier_settings:
        return True
    # There were no settings before, but other people's operators may have come to rely on this Python since.
    service_files = snap.python_folder.glob(f"*/{SERVICES}")
    return all(plugin_folder(snap) in path.parents for path in service_files)


def replace_graphs(
    changes: Changes,
    snap: Snap,
    earlier: Record | None,
    shipped: Mapping[str, bytes],
    in_menu: Mapping[str, bytes],
) -> None:
    """Replace the graphs of the `earlier` installation by the new ones, which are given by file name.

    `shipped` are the graphs of Graph Builder's menu, and `in_menu` those that the entries of the Radar menu open.
    """
    _replace_in_folder(changes, graph_folder(snap), earlier.graphs if earlier else {}, shipped)
    written = (earlier.menu_graphs or _unrecorded_menu_graphs(snap, earlier)) if earlier else {}
    _replace_in_folder(changes, menu_graph_folder(snap), written, in_menu)


def _unrecorded_menu_graphs(snap: Snap, earlier: Record) -> dict[str, str]:
    """The checksums of the menu's unchanged graphs, for an installation that did not record them.

    Each was either a copy of a shipped graph, or generated without the layout that Graph Builder saves.
    """
    graphs = {path.name: path.read_bytes() for path in menu_graph_folder(snap).glob(f"{NAME}-*.xml")}
    return {
        name: digest
        for name, digest in checksums(graphs).items()
        if digest in earlier.graphs.values() or b"Presentation" not in graphs[name]
    }


def _replace_in_folder(
    changes: Changes, folder: Path, written: Mapping[str, str], new: Mapping[str, bytes]
) -> None:
    """`written` has the checksums of the graphs that were installed in the folder. Other files are left alone.

    Graph Builder saves over the graph that it loaded, so a graph that the user changed is kept under a new name.
    """
    for name in sorted({*written, *new}):
        path = folder / name
        content = content_of(path)
        if content is not None and content != new.get(name) and _checksum(content) != written.get(name):
            names = (path.with_stem(f"{path.stem}-edited-{number}") for number in itertools.count(1))
            kept = next(candidate for candidate in names if not candidate.exists())
            changes.write(kept, content)
            log.warning("You had changed the graph %s; your version is now %s.", path.stem, kept)
        changes.write(path, new.get(name))


def checksums(graphs: Mapping[str, bytes]) -> dict[str, str]:
    return {name: _checksum(content) for name, content in graphs.items()}


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
