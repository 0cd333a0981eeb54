"""Installing the operators and graphs into SNAP, and removing them."""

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
from snap_ops.snap.setup.menus import menu_graphs
from snap_ops.snap.setup.places import graph_folder, installed_files
from snap_ops.snap.setup.plugin import plugin_files
from snap_ops.snap.setup.proof import operator_names, prove
from snap_ops.snap.setup.record import Record, checksums, replace_graphs, uninstall

__all__ = ["graph_folder", "install", "uninstall"]

log = logging.getLogger(__name__)


def install(snap: Snap, *, repoint: bool = False, operators: Sequence[type[Operator]] = ()) -> list[str]:
    """Install or upgrade the operators, and verify them with a trial run in `gpt`. A failure changes nothing.

    Parameters
    ----------
    snap
        The installation of SNAP.
    repoint
        Whether SNAP may be switched to this Python if it is set up for another.
    operators
        The operators to install. The default is all of ours, and those of other packages that SNAP accepts.

    Returns
    -------
    list of str
        The names of the installed operators.
    """
    snap.check_usable()
    interpreter.check_embeddable()
    _check_python(snap, repoint)
    kept = list(operators or declared_operators().values())
    _write_and_verify(snap, kept)
    if not operators and added_operators():
        namesakes = _namesakes(snap)
        added = [operator for name, operator in added_operators().items() if name not in namesakes]
        kept = _install_added(snap, kept, added)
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
    """The names of other packages' operators that SNAP already uses for one of its own."""
    taken = {name.lower() for name in operator_names(snap)}
    found = [name for name in added_operators() if name.lower() in taken]
    for name in found:
        log.warning("The operator %s is skipped: SNAP has one of that name.", name)
    return found


def _install_added(
    snap: Snap, kept: list[type[Operator]], added: list[type[Operator]]
) -> list[type[Operator]]:
    """Install other packages' operators `added` beside `kept`, and return all that are then installed.

    If the trial run fails, bisection finds the operators at fault, and only those are skipped.
    """
    try:
        if added:
            _write_and_verify(snap, kept + added)
        return kept + added
    except Exception as error:  # another package's declaration can fail in any way
        if len(added) == 1:
            log.warning("The operator %s is skipped: SNAP cannot take it (%s).", added[0].name, error)
            return kept
    half = len(added) // 2
    kept = _install_added(snap, kept, added[:half])
    return _install_added(snap, kept, added[half:])


def _write_and_verify(snap: Snap, operators: Sequence[type[Operator]]) -> None:
    """Write all files of an installation with these operators, and undo that if the trial run fails."""
    plugin = plugin_files(snap, operators)
    bridge = snappy.snappy_files(snap)
    earlier = Record.read(snap)
    graphs = {path.name: path.read_bytes() for path in shipped_graphs().values()}
    in_menu = dict(menu_graphs(operators))
    settings = content_of(interpreter.settings_file(snap))
    current_settings = settings.decode("latin-1") if settings else None
    # An upgrade remembers the settings from before the first installation.
    earlier_settings = earlier.earlier_settings if earlier else current_settings
    record = Record(__version__, checksums(graphs), earlier_settings, menu_graphs=checksums(in_menu))
    with Changes() as changes:
        for path, content in (bridge | plugin).items():
            changes.write(path, content)
        for path in installed_files(snap):
            if path not in plugin:
                changes.write(path, None)
        replace_graphs(changes, snap, earlier, graphs, in_menu)
        record.write(changes, snap)
        try:
            prove(snap)
        except SnapOpsError as error:
            raise SnapOpsError(f"{error} SNAP is left as it was.") from error


def _check_python(snap: Snap, repoint: bool) -> None:
    """Refuse to take SNAP from another Python without `repoint`, and warn of each setting that will change."""
    if not repoint:
        interpreter.check_not_taken(snap)
    if other := interpreter.other_python(snap):
        log.warning("SNAP was set up for %s; it now uses %s.", other, sys.executable)
    home = snappy.configured_home(snappy.package_folder())
    if home not in (None, snap.home):
        log.warning("esa_snappy was set up for the SNAP in %s; it now starts the one in %s.", home, snap.home)
