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
from snap_ops.snap.setup.places import DESCRIPTORS, SERVICES, graph_folder, installed_files, plugin_folder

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
        replace_graphs(changes, snap, record, {})
        if record and _should_restore_settings(snap, record):
            earlier = record.earlier_settings
            changes.write(interpreter.settings_file(snap), earlier.encode("latin-1") if earlier else None)
    for folder in (plugin_folder(snap), *(base / DESCRIPTORS for base in snap.module_folders)):
        shutil.rmtree(folder, ignore_errors=True)  # with what Python has cached there
    for folder in [graph_folder(snap), snap.python_folder, *(path.parent for path in files)]:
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


def replace_graphs(changes: Changes, snap: Snap, earlier: Record | None, new: Mapping[str, bytes]) -> None:
    """Replace the graphs of the `earlier` installation by the `new` ones, which are given by file name.

    Graph Builder saves over the graph that it loaded, so a graph that the user changed is kept under a new name.
    """
    written = earlier.graphs if earlier else {}
    for name in sorted({*written, *new}):
        path = graph_folder(snap) / name
        content = content_of(path)
        if content is not None and content != new.get(name) and checksum(content) != written.get(name):
            names = (path.with_stem(f"{path.stem}-edited-{number}") for number in itertools.count(1))
            kept = next(candidate for candidate in names if not candidate.exists())
            changes.write(kept, content)
            log.warning("You had changed the graph %s; your version is now %s.", path.stem, kept)
        changes.write(path, new.get(name))


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
