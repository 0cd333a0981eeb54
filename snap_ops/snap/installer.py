"""Putting the operators and graphs into SNAP, and taking them out."""

import hashlib
import itertools
import json
import logging
import shutil
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from snap_ops import __version__
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.errors import SnapOpsError
from snap_ops.operators.contract import Operator
from snap_ops.operators.registry import declared_operators
from snap_ops.snap import interpreter, snappy
from snap_ops.snap.changes import Changes, content_of
from snap_ops.snap.installation import Snap
from snap_ops.snap.plugin import JAR, NAME, SERVICES, STATUS_FILE, plugin_files, plugin_folder
from snap_ops.snap.proof import prove

log = logging.getLogger(__name__)


@dataclass
class Record:
    """What an installation leaves for the next one, and for uninstalling."""

    version: str = ""
    graphs: dict[str, str] = field(default_factory=dict)
    """The checksum of each graph as it was written."""
    earlier_settings: str | None = None
    """snappy.properties as it was before the first installation."""

    @staticmethod
    def path(snap: Snap) -> Path:
        return plugin_folder(snap) / "installed.json"

    @classmethod
    def read(cls, snap: Snap) -> "Record | None":
        try:
            return cls(**json.loads(cls.path(snap).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None


def graph_folder(snap: Snap) -> Path:
    """A submenu of Graph Builder's Graphs menu."""
    return snap.user_folder / "graphs" / NAME


def install(snap: Snap, *, repoint: bool = False, operators: Sequence[type[Operator]] = ()) -> None:
    """Install or upgrade, and prove it with a run through `gpt`. A failure leaves all as it was.

    `repoint` allows taking SNAP over from another Python. The default `operators` are all declared ones.
    """
    snap.check_usable()
    interpreter.check_embeddable()
    plugin = plugin_files(snap, operators or list(declared_operators().values()))
    _check_python(snap, repoint)
    bridge = snappy.snappy_files(snap)
    earlier = Record.read(snap)
    graphs = {path.name: path.read_bytes() for path in shipped_graphs().values()}
    settings = content_of(interpreter.settings_file(snap))
    record = Record(
        __version__,
        {name: _checksum(content) for name, content in graphs.items()},
        earlier.earlier_settings if earlier else settings.decode("latin-1") if settings else None,
    )
    with Changes() as changes:
        for path, content in (bridge | plugin).items():
            changes.write(path, content)
        for path in _installed_files(snap):
            if path not in plugin:
                changes.write(path, None)
        _replace_graphs(changes, snap, earlier, graphs)
        changes.write(Record.path(snap), json.dumps(asdict(record), indent=2).encode())
        try:
            prove(snap)
        except SnapOpsError as error:
            raise SnapOpsError(f"{error} SNAP is left as it was.") from error
    if not snap.has_microwave_toolbox:
        log.warning("This SNAP has no Microwave Toolbox, so it cannot read Sentinel-1; add it under Tools.")


def uninstall(snap: Snap) -> bool:
    """Remove what `install` put into SNAP. Gives whether there was anything."""
    record, files = Record.read(snap), _installed_files(snap)
    with Changes() as changes:
        for path in files:
            changes.write(path, None)
        _replace_graphs(changes, snap, record, {})
        others = [p for p in snap.python_folder.glob(f"*/{SERVICES}") if plugin_folder(snap) not in p.parents]
        # Other people's operators may have come to rely on this Python since.
        if record and not interpreter.other_python(snap) and (record.earlier_settings or not others):
            earlier = record.earlier_settings
            changes.write(interpreter.settings_file(snap), earlier.encode("latin-1") if earlier else None)
    shutil.rmtree(plugin_folder(snap), ignore_errors=True)
    for folder in [graph_folder(snap), snap.python_folder, *(path.parent for path in files)]:
        for empty in itertools.takewhile(lambda p: p != snap.user_folder, [folder, *folder.parents]):
            with suppress(OSError):
                empty.rmdir()
    return bool(files)


def _check_python(snap: Snap, repoint: bool) -> None:
    if not repoint:
        interpreter.check_not_taken(snap)
    if other := interpreter.other_python(snap):
        log.warning("SNAP was set up for %s; it now uses %s.", other, sys.executable)
    home = snappy.configured_home(snappy.package_folder())
    if home not in (None, snap.home):
        log.warning("esa_snappy was set up for the SNAP in %s; it now starts the one in %s.", home, snap.home)


def _installed_files(snap: Snap) -> list[Path]:
    """In the order to remove them: the list of operators first, their classes last."""
    folder = plugin_folder(snap)
    modules = [base / name for base in snap.module_folders for name in (STATUS_FILE, JAR)]
    return [path for path in [folder / SERVICES, *sorted(folder.glob("*")), *modules] if path.is_file()]


def _replace_graphs(changes: Changes, snap: Snap, earlier: Record | None, new: Mapping[str, bytes]) -> None:
    """Graph Builder saves over the graph that it loaded, so one that was changed is kept under a new name."""
    written = earlier.graphs if earlier else {}
    for name in sorted({*written, *new}):
        path = graph_folder(snap) / name
        content = content_of(path)
        if content is not None and content != new.get(name) and _checksum(content) != written.get(name):
            names = (path.with_stem(f"{path.stem}-edited-{number}") for number in itertools.count(1))
            kept = next(candidate for candidate in names if not candidate.exists())
            changes.write(kept, content)
            log.warning("You had changed the graph %s; your version is now %s.", path.stem, kept)
        changes.write(path, new.get(name))


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
