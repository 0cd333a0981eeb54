"""The record of an installation, and undoing it. It needs only the standard library, so any Python can uninstall."""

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
    """What an installation leaves for the next one, and for uninstalling."""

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
        try:
            return cls(**json.loads(cls.path(snap).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None


def uninstall(snap: Snap) -> bool:
    """Remove what `install` put into SNAP. Gives whether there was anything."""
    record, files = Record.read(snap), installed_files(snap)
    with Changes() as changes:
        for path in files:
            changes.write(path, None)
        replace_graphs(changes, snap, record, {})
        others = [p for p in snap.python_folder.glob(f"*/{SERVICES}") if plugin_folder(snap) not in p.parents]
        # Other people's operators may have come to rely on this Python since.
        other = interpreter.other_python(snap)
        is_gone = bool(other) and not shutil.which(other)
        if record and (is_gone or (not other and (record.earlier_settings or not others))):
            earlier = record.earlier_settings
            changes.write(interpreter.settings_file(snap), earlier.encode("latin-1") if earlier else None)
    for folder in (plugin_folder(snap), *(base / DESCRIPTORS for base in snap.module_folders)):
        shutil.rmtree(folder, ignore_errors=True)  # with what Python has cached there
    for folder in [graph_folder(snap), snap.python_folder, *(path.parent for path in files)]:
        for empty in itertools.takewhile(lambda p: p != snap.user_folder, [folder, *folder.parents]):
            with suppress(OSError):
                empty.rmdir()
    return bool(files)


def replace_graphs(changes: Changes, snap: Snap, earlier: Record | None, new: Mapping[str, bytes]) -> None:
    """Graph Builder saves over the graph that it loaded, so one that was changed is kept under a new name."""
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
