"""Atomic writes: a run's files appear complete and together or not at all, and a failure keeps the earlier result.

Files are written in a hidden folder beside their target (`staged`), and are moved into place by renaming when the
enclosing transaction (`write_together`) succeeds.
"""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from snap_ops.errors import InputError, SnapOpsError
from snap_ops.formats.files.handles import close_files
from snap_ops.formats.files.scratch import KEEP, scratch_folder

_LONGEST_NAME = 240  # bytes; file systems allow 255, and side files add a suffix


@dataclass(frozen=True)
class _Draft:
    """A target's new files, which wait in `folder`/new. `obsolete` names the files to remove beside the target."""

    folder: Path
    target: Path
    obsolete: Sequence[str]

    @property
    def arriving(self) -> list[str]:
        """The names of the new files. The target comes last, since it may be the header of the others."""
        names = (path.name for path in (self.folder / "new").iterdir())
        return sorted(names, key=lambda name: (name == self.target.name, name))


@dataclass
class _Transaction:
    """The drafts that are published together, and the scratch folders that hold them."""

    folders: ExitStack
    drafts: list[_Draft] = field(default_factory=list)


_TRANSACTIONS: dict[Path, _Transaction] = {}
"""The open transaction of each target, by the target's absolute path."""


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
def write_together(targets: Iterable[Path]) -> Iterator[None]:
    """Open a transaction: the files that are `staged` for these targets appear only when this block succeeds.

    A target that already belongs to an outer block stays with that block.
    """
    new_targets = {target.absolute() for target in targets} - _TRANSACTIONS.keys()
    with ExitStack() as folders:
        transaction = _Transaction(folders)
        _TRANSACTIONS.update(dict.fromkeys(new_targets, transaction))
        try:
            yield
        finally:
            for target in new_targets:
                _TRANSACTIONS.pop(target, None)
        if transaction.drafts:
            with write_errors(transaction.drafts[-1].target):
                _publish(transaction.drafts)


@contextmanager
def staged(target: Path, obsolete: Sequence[str] = ()) -> Iterator[Path]:
    """Yield a path with the target's name in a hidden folder. On success, all files there move beside the target.

    `obsolete` names files beside the target that describe the earlier result, and are removed with it. If nothing
    is written, the earlier result is removed too.
    """
    check_target(target)
    modified_before = _modified(target)
    with write_together([target]):
        transaction = _TRANSACTIONS[target.absolute()]
        with write_errors(target):
            folder = transaction.folders.enter_context(scratch_folder(target.parent))
            (folder / "new").mkdir()
        try:
            with write_errors(target):
                yield folder / "new" / target.name
        except SnapOpsError as error:  # users know the file by its own name
            error.args = (str(error).replace(str(folder / "new" / target.name), str(target)),)
            raise
        # If a writer bypassed the hidden folder and wrote the target itself, there is nothing to publish.
        if (folder / "new" / target.name).exists() or _modified(target) == modified_before:
            transaction.drafts.append(_Draft(folder, target, obsolete))


def _modified(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


@contextmanager
def write_errors(target: Path) -> Iterator[None]:
    """Turn an `OSError`, such as a full disk, into a `SnapOpsError` that names the file at fault."""
    try:
        yield
    except OSError as error:
        action = f"use {error.filename}" if _is_unrelated(error.filename, target) else f"write {target}"
        raise SnapOpsError(f"Cannot {action}: {error.strerror or error}.") from error


def _is_unrelated(filename: object, target: Path) -> bool:
    """Whether the file that an error names is neither in the target's folder nor a folder above the target."""
    if not isinstance(filename, str):
        return False
    is_beside_target = Path(filename).absolute().is_relative_to(target.absolute().parent)
    return not is_beside_target and not target.is_relative_to(filename)


def _publish(drafts: Sequence[_Draft]) -> None:
    """Move the drafts into place. All earlier files leave first, so that old and new are never seen side by side."""
    leaving: dict[Path, Path] = {}
    coming: dict[Path, Path] = {}
    for draft in drafts:
        parent = draft.target.parent
        arriving = draft.arriving
        (draft.folder / "old").mkdir()
        for name in (draft.target.name, *arriving, *draft.obsolete):
            if os.path.lexists(parent / name):
                leaving.setdefault(parent / name, draft.folder / "old" / name)
        coming |= {draft.folder / "new" / name: parent / name for name in arriving}
    for path in (*leaving, *coming):
        close_files(path)
    if len(coming) == 1:  # one rename replaces a lone file
        leaving.pop(next(iter(coming.values())), None)
    for draft in drafts:
        (draft.folder / KEEP).touch()  # from here on the folder may hold the earlier result
    _move_all([*leaving.items(), *coming.items()], [draft.folder / KEEP for draft in drafts])


def _move_all(moves: Sequence[tuple[Path, Path]], keep_files: Sequence[Path]) -> None:
    """Make all moves or none, and then remove the `keep_files`.

    If undoing the moves fails too, the `keep_files` stay, and protect the folders that hold the earlier result.
    """
    started = []
    failure = None
    try:
        for source, destination in moves:
            started.append((source, destination))
            source.replace(destination)
    except BaseException as error:
        failure = error
        # Once the last file is in place the new result is whole, and there is nothing to undo.
        last_source, _ = moves[-1]
        to_undo = started if os.path.lexists(last_source) else []
        for source, destination in reversed(to_undo):
            if not os.path.lexists(source):
                destination.replace(source)
    for keep_file in keep_files:
        keep_file.unlink()
    if failure:
        raise failure


def write_text(target: Path, text: str) -> None:
    """Write a UTF-8 file atomically, without translating line ends."""
    with staged(target) as path:
        path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def strict_json(values: Mapping[str, object]) -> object:
    """Return the values as strict JSON can hold them: NaN and infinity become None."""
    return json.loads(json.dumps(values), parse_constant=lambda _: None)


def write_json(target: Path, values: Mapping[str, object]) -> None:
    """Write a JSON file atomically, with null for NaN and infinity."""
    write_text(target, json.dumps(strict_json(values), indent=2, ensure_ascii=False) + "\n")
