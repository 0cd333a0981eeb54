"""Writing so that a target is whole or absent, and an earlier result survives a failure."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from snap_ops.errors import InputError, SnapOpsError
from snap_ops.formats.files.handles import close_files
from snap_ops.formats.files.scratch import KEEP, scratch_folder

_LONGEST_NAME = 240  # file systems allow 255, and side files add a suffix


def check_target(target: Path) -> None:
    """Refuse, before any work, a path that cannot become a file."""
    if max(len(os.fsencode(part)) for part in target.absolute().parts) > _LONGEST_NAME:
        raise InputError(f"The target {target} has a name of more than {_LONGEST_NAME} bytes; shorten it.")
    if target.is_dir():
        raise InputError(f"The target {target} is a folder; give a file name.")
    if target.exists() and not target.is_file():
        raise InputError(f"The target {target} is a device or a pipe; give a file name.")
    nearest = next(parent for parent in target.absolute().parents if parent.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {target}: {nearest} is not a writable folder.")


@contextmanager
def staged(target: Path, obsolete: Sequence[str] = ()) -> Iterator[Path]:
    """Yield the target's name inside a hidden folder. On success all that is there moves beside the target.

    `obsolete` names files beside the target that describe the earlier result, and go with it.
    """
    check_target(target)
    with write_errors(target), scratch_folder(target.parent) as folder:
        (folder / "new").mkdir()
        yield folder / "new" / target.name
        _publish(folder, target, obsolete)


@contextmanager
def write_errors(target: Path) -> Iterator[None]:
    """Turn a full disk and the like into one sentence. It names another file if that was at fault."""
    try:
        yield
    except OSError as error:
        other = isinstance(error.filename, str) and not Path(error.filename).absolute().is_relative_to(
            target.absolute().parent
        )
        action = (
            f"use {error.filename}"
            if other and not target.is_relative_to(error.filename)
            else f"write {target}"
        )
        raise SnapOpsError(f"Cannot {action}: {error.strerror or error}.") from error


def _publish(folder: Path, target: Path, obsolete: Sequence[str]) -> None:
    companions = sorted(path.name for path in (folder / "new").iterdir() if path.name != target.name)
    # The old header leaves first and the new one comes last, so neither is ever seen with the other's data.
    # A lone file needs no such care: one rename replaces it.
    replaced = dict.fromkeys([target.name, *companions, *obsolete] if companions else obsolete)
    leaving = [name for name in replaced if os.path.lexists(target.parent / name)]
    (folder / "old").mkdir()
    moves = [(target.parent / name, folder / "old" / name) for name in leaving]
    moves += [(folder / "new" / name, target.parent / name) for name in [*companions, target.name]]
    for source, destination in moves:
        close_files(source)
        close_files(destination)
    (folder / KEEP).touch()  # from here on the folder may hold the earlier result
    started = []
    try:
        for source, destination in moves:
            started.append((source, destination))
            source.replace(destination)
    except BaseException:
        # Once the target is in place the new result is whole, and there is nothing to undo.
        for source, destination in reversed(started if (folder / "new" / target.name).exists() else []):
            if not os.path.lexists(source):
                destination.replace(source)
        (folder / KEEP).unlink()
        raise
    (folder / KEEP).unlink()


def write_text(target: Path, text: str) -> None:
    with staged(target) as path:
        path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def strict_json(values: Mapping[str, object]) -> object:
    """The values as JSON can hold them: NaN and infinity become null."""
    return json.loads(json.dumps(values), parse_constant=lambda _: None)


def write_json(target: Path, values: Mapping[str, object]) -> None:
    write_text(target, json.dumps(strict_json(values), indent=2, ensure_ascii=False) + "\n")
