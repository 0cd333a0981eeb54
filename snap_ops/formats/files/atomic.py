"""Writing so that a run's files are all there and whole, or absent, and an earlier result survives a failure."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from snap_ops.errors import InputError, SnapOpsError
from snap_ops.formats.files.handles import close_files
from snap_ops.formats.files.scratch import KEEP, scratch_folder

_LONGEST_NAME = 240  # file systems allow 255, and side files add a suffix


@dataclass(frozen=True)
class _Draft:
    """A target's new files in `folder`/new. `obsolete` names earlier files beside the target that go."""

    folder: Path
    target: Path
    obsolete: Sequence[str]

    @property
    def arriving(self) -> list[str]:
        """The target comes last, since it may be the header of the others."""
        names = (path.name for path in (self.folder / "new").iterdir())
        return sorted(names, key=lambda name: (name == self.target.name, name))


@dataclass
class _Transaction:
    folders: ExitStack
    drafts: list[_Draft] = field(default_factory=list)


_TRANSACTIONS: dict[Path, _Transaction] = {}
"""By the targets that they hold back."""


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
def together(targets: Iterable[Path]) -> Iterator[None]:
    """What is `staged` for these targets appears only when this block succeeds. An outer block keeps its own."""
    own = {target.absolute() for target in targets} - _TRANSACTIONS.keys()
    with ExitStack() as folders:
        transaction = _Transaction(folders)
        _TRANSACTIONS.update(dict.fromkeys(own, transaction))
        try:
            yield
        finally:
            for target in own:
                _TRANSACTIONS.pop(target, None)
        if transaction.drafts:
            with write_errors(transaction.drafts[-1].target):
                _publish(transaction.drafts)


@contextmanager
def staged(target: Path, obsolete: Sequence[str] = ()) -> Iterator[Path]:
    """Yield the target's name inside a hidden folder. On success all that is there moves beside the target.

    `obsolete` names files beside the target that describe the earlier result, and go with it. If nothing is
    written, the earlier result goes too.
    """
    check_target(target)
    before = _modified(target)
    with together([target]):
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
        # A writer that went past the hidden folder has put its result in place itself.
        if (folder / "new" / target.name).exists() or _modified(target) == before:
            transaction.drafts.append(_Draft(folder, target, obsolete))


def _modified(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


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


def _publish(drafts: Sequence[_Draft]) -> None:
    """All earlier files leave before any new one comes, so that the two are never seen side by side."""
    leaving: dict[Path, Path] = {}
    coming: dict[Path, Path] = {}
    for draft in drafts:
        parent, arriving = draft.target.parent, draft.arriving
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


def _move_all(moves: Sequence[tuple[Path, Path]], marks: Sequence[Path]) -> None:
    """Make all moves or none, and then remove the marks. If undoing fails too, the marks stay."""
    started = []
    failure = None
    try:
        for source, destination in moves:
            started.append((source, destination))
            source.replace(destination)
    except BaseException as error:
        failure = error
        # Once the last file is in place the new result is whole, and there is nothing to undo.
        for source, destination in reversed(started if os.path.lexists(moves[-1][0]) else []):
            if not os.path.lexists(source):
                destination.replace(source)
    for mark in marks:
        mark.unlink()
    if failure:
        raise failure


def write_text(target: Path, text: str) -> None:
    with staged(target) as path:
        path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def strict_json(values: Mapping[str, object]) -> object:
    """The values as JSON can hold them: NaN and infinity become null."""
    return json.loads(json.dumps(values), parse_constant=lambda _: None)


def write_json(target: Path, values: Mapping[str, object]) -> None:
    write_text(target, json.dumps(strict_json(values), indent=2, ensure_ascii=False) + "\n")
