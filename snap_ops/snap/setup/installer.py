"""Putting the operators and graphs into SNAP, and taking them out."""

import logging
import sys
from collections.abc import Sequence
from dataclasses import replace

from snap_ops import __version__
from snap_ops.engine.catalogue import added_operators, shipped_graphs
from snap_ops.errors import SnapOpsError
from snap_ops.operators.contract import Operator
from snap_ops.operators.registry import declared_operators
from snap_ops.snap.installation import Snap
from snap_ops.snap.setup import interpreter, snappy
from snap_ops.snap.setup.changes import Changes, content_of
from snap_ops.snap.setup.places import graph_folder, installed_files
from snap_ops.snap.setup.plugin import plugin_files
from snap_ops.snap.setup.proof import operator_names, prove
from snap_ops.snap.setup.record import Record, checksum, replace_graphs, uninstall

__all__ = ["graph_folder", "install", "uninstall"]

log = logging.getLogger(__name__)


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
    if snap.is_newer_than_known:
        log.warning(
            "SNAP %s is newer than any that snap-ops was tested with; the trial run worked.", snap.version
        )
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
        {name: checksum(content) for name, content in graphs.items()},
        earlier.earlier_settings if earlier else settings.decode("latin-1") if settings else None,
    )
    with Changes() as changes:
        for path, content in (bridge | plugin).items():
            changes.write(path, content)
        for path in installed_files(snap):
            if path not in plugin:
                changes.write(path, None)
        replace_graphs(changes, snap, earlier, graphs)
        record.write(changes, snap)
        try:
            prove(snap)
        except SnapOpsError as error:
            raise SnapOpsError(f"{error} SNAP is left as it was.") from error


def _check_python(snap: Snap, repoint: bool) -> None:
    if not repoint:
        interpreter.check_not_taken(snap)
    if other := interpreter.other_python(snap):
        log.warning("SNAP was set up for %s; it now uses %s.", other, sys.executable)
    home = snappy.configured_home(snappy.package_folder())
    if home not in (None, snap.home):
        log.warning("esa_snappy was set up for the SNAP in %s; it now starts the one in %s.", home, snap.home)
