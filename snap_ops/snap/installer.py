"""Putting the operators and graphs into SNAP, and taking them out."""

import hashlib
import itertools
import json
import logging
import shutil
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from snap_ops import __version__
from snap_ops.engine.catalogue import added_operators, shipped_graphs
from snap_ops.errors import SnapOpsError
from snap_ops.operators.contract import Operator
from snap_ops.operators.registry import declared_operators
from snap_ops.snap import interpreter, snappy
from snap_ops.snap.changes import Changes, content_of
from snap_ops.snap.installation import Snap
from snap_ops.snap.plugin import JAR, NAME, SERVICES, STATUS_FILE, plugin_files, plugin_folder
from snap_ops.snap.proof import operator_names, prove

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


def graph_folder(snap: Snap) -> Path:
    """A submenu of Graph Builder's Graphs menu."""
    return snap.user_folder / "graphs" / NAME


def install(snap: Snap, *, repoint: bool = False, operators: Sequence[type[Operator]] = ()) -> list[str]:
    """Install or upgrade, and prove it with a run through `gpt`. A failure leaves all as it was.

    `repoint` allows taking SNAP over from another Python. The default `operators` are ours, and those of other
    packages that SNAP takes. It gives the names of those installed.
    """
    snap.check_usable()
    interpreter.check_embeddable()
    _check_python(snap, repoint)
    kept = list(operators or declared_operators().values())
    _put(snap, kept)
    if not operators and added_operators():
        namesakes = _namesakes(snap)
        kept = _with_added(
            snap, kept, [op for name, op in added_operators().items() if name not in namesakes]
        )
        with Changes() as changes:
            replace(Record.read(snap) or Record(), namesakes=namesakes).write(changes, snap)
    if not snap.has_microwave_toolbox:
        log.warning("This SNAP has no Microwave Toolbox, so it cannot read Sentinel-1; add it under Tools.")
    return [operator.name for operator in kept]


def _namesakes(snap: Snap) -> list[str]:
    """The operators of other packages that would take the place of one that SNAP has."""
    taken = {name.lower() for name in operator_names(snap)}
    found = [name for name in added_operators() if name.lower() in taken]
    for name in found:
        log.warning("The operator %s is skipped: SNAP has one of that name.", name)
    return found


def _with_added(snap: Snap, kept: list[type[Operator]], added: list[type[Operator]]) -> list[type[Operator]]:
    """Install them too. If that fails, each half is tried, down to the one at fault."""
    try:
        if added:
            _put(snap, kept + added)
        return kept + added
    except Exception as error:  # their declarations may hold anything
        if len(added) == 1:
            log.warning("The operator %s is skipped: SNAP cannot take it (%s).", added[0].name, error)
            return kept
    half = len(added) // 2
    return _with_added(snap, _with_added(snap, kept, added[:half]), added[half:])


def _put(snap: Snap, operators: Sequence[type[Operator]]) -> None:
    plugin = plugin_files(snap, operators)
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
        record.write(changes, snap)
        try:
            prove(snap)
        except SnapOpsError as error:
            raise SnapOpsError(f"{error} SNAP is left as it was.") from error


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
