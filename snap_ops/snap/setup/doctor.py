"""The checks of `snap-ops doctor`: what is wrong between SNAP, this Python and our operators, and how to fix it."""

import importlib.metadata
import sys
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from snap_ops import __version__
from snap_ops.engine.catalogue import added_operators
from snap_ops.errors import InputError, listing
from snap_ops.operators.contract import Operator
from snap_ops.operators.plugins import RELEASES
from snap_ops.operators.registry import declared_operators
from snap_ops.snap.installation import GET_SNAP, GET_SNAPPY_MODULE, NEWEST_VERSION, Snap, find_snap
from snap_ops.snap.properties import EXECUTABLE, HOME, MODULE_DIR, read_properties
from snap_ops.snap.setup import interpreter, plugin, snappy
from snap_ops.snap.setup.changes import content_of
from snap_ops.snap.setup.operator_classes import base_class, operator_class
from snap_ops.snap.setup.places import DESCRIPTORS, JAR, SERVICES
from snap_ops.snap.setup.record import Record

_INSTALL = "run `snap-ops install`"


class Finding(NamedTuple):
    """The result of one check. An empty `fix` means that all is well."""

    subject: str
    state: str
    fix: str = ""


def diagnose(snap_home: Path | str | None = None) -> list[Finding]:
    """Check SNAP, this Python and the installed operators, without starting SNAP."""
    try:
        snap = find_snap(snap_home)
    except InputError as error:
        state, _, fix = str(error).partition("; ")
        return [Finding("SNAP", state, fix.rstrip(".")), _package(), _libpython()]
    toolbox = Finding("Microwave Toolbox", "installed")
    if not snap.has_microwave_toolbox:
        toolbox = Finding(toolbox.subject, "missing", "add it in SNAP under Tools, Plugins")
    return [
        _version(snap),
        toolbox,
        *_bridge(snap),
        *_settings(snap),
        _operators(snap, list(declared_operators().values())),
        *_added(snap),
    ]


def check_ready(snap: Snap, operators: Sequence[type[Operator]]) -> None:
    """Raise an `InputError` unless this Python can run these operators in SNAP."""
    for finding in [_version(snap), *_bridge(snap), _operators(snap, operators)]:
        if finding.fix:
            raise InputError(f"SNAP is not ready ({finding.subject}: {finding.state}); {finding.fix}.")


def _version(snap: Snap) -> Finding:
    state = f"{snap.version or 'of unknown version'} in {snap.home}"
    if snap.is_newer_than_known:
        state += f", which is newer than any that snap-ops was tested with (up to {NEWEST_VERSION})"
    return Finding("SNAP", state, GET_SNAP if snap.is_too_old else "")


def _bridge(snap: Snap) -> Iterator[Finding]:
    """Check each part that joins SNAP to this Python."""
    if snap.snappy_jar:
        yield Finding("ESA SNAPPY module", "installed")
    else:
        yield Finding("ESA SNAPPY module", "missing", GET_SNAPPY_MODULE)
    yield _package()
    yield _libpython()
    settings = interpreter.configured(snap)
    if other := interpreter.other_python(snap):
        fix = "use snap-ops from that Python, or run `snap-ops install --repoint`"
        yield Finding("SNAP's Python", f"{other}, which is not this one", fix)
    elif not (settings.get(EXECUTABLE) and settings.get(MODULE_DIR)):
        yield Finding("SNAP's Python", "not set", _INSTALL)
    else:
        yield Finding("SNAP's Python", sys.executable)
        yield _jpy(snap, Path(settings[MODULE_DIR], "esa_snappy"))


def _settings(snap: Snap) -> Iterator[Finding]:
    """Check that Python's home is set. Without it, SNAP takes the standard library of any Python on the path."""
    settings = interpreter.configured(snap)
    if settings.get(EXECUTABLE) and not interpreter.other_python(snap) and not settings.get(HOME):
        yield Finding("Python's home", "not set; snappy-conf removes it from snappy.properties", _INSTALL)


def _package() -> Finding:
    if problem := interpreter.without_jpy():
        return Finding("esa_snappy", *problem)
    try:
        return Finding(
            "esa_snappy", f"{importlib.metadata.version('esa-snappy')} in {snappy.package_folder()}"
        )
    except (InputError, importlib.metadata.PackageNotFoundError):
        return Finding("esa_snappy", "missing", f"run `{sys.executable} -m pip install esa-snappy`")


def _libpython() -> Finding:
    path = interpreter.libpython()
    return Finding("libpython", path or "missing", "" if path else interpreter.NEEDS_LIBPYTHON)


def _jpy(snap: Snap, folder: Path) -> Finding:
    library = read_properties(folder / "jpyconfig.properties").get("jpy.jpyLib", "")
    if not (library and Path(library).is_file() and (folder / "jpyconfig.py").is_file()):
        return Finding("jpy", f"not set up in {folder}", _INSTALL)
    if (home := snappy.configured_home(folder)) != snap.home:
        return Finding("jpy", f"set up for the SNAP in {home}", _INSTALL)
    return Finding("jpy", library)


def _operators(snap: Snap, operators: Sequence[type[Operator]]) -> Finding:
    """Compare what is installed with what would be installed now."""
    jars = [_members(base / JAR) for base in snap.module_folders]
    if not all(jars) and Record.read(snap):
        return Finding("Operators", "their module is gone, as happens when SNAP is reinstalled", _INSTALL)
    folders = [base / DESCRIPTORS for base in snap.module_folders]
    service_lists = [
        (content_of(folder / SERVICES) or b"").decode(errors="replace").split() for folder in folders
    ]
    missing = []
    older = []
    for operator in operators:
        classes = {f"{java.name}.class": java.to_bytes() for java in (base_class(), operator_class(operator))}
        files = plugin.operator_files(operator)
        is_listed = all(plugin.service_name(operator) in services for services in service_lists)
        has_same_files = all(content_of(folder / name) == files[name] for folder in folders for name in files)
        if not is_listed or any(classes.keys() - jar.keys() for jar in jars):
            missing.append(operator.name)
        elif not has_same_files or any(classes.items() - jar.items() for jar in jars):
            older.append(operator.name)
    problems = []
    if missing:
        problems.append(f"missing: {listing(missing)}")
    if older:
        problems.append(f"from an older or another snap-ops: {listing(older)}")
    if problems:
        return Finding("Operators", "; ".join(problems), _INSTALL)
    return Finding("Operators", f"all {len(operators)} of snap-ops {__version__}")


def _added(snap: Snap) -> Iterator[Finding]:
    """Check each operator that another package has added."""
    for name, operator in added_operators().items():
        try:
            fix = _operators(snap, [operator]).fix
        except Exception:  # another package's declaration can fail in any way
            fix = _INSTALL
        state = f"of {RELEASES[operator]}, {'missing or out of date' if fix else 'installed'}"
        yield Finding(name, state, fix and f"{fix}, which says if SNAP refuses it")


def _members(jar: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(jar) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    except (OSError, zipfile.BadZipFile):
        return {}
