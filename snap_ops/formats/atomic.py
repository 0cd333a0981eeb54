"""Writing so that a target is whole or absent, and an earlier result survives a failure."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from snap_ops.errors import InputError, SnapOpsError


def check_target(target: Path) -> None:
    """Refuse, before any work, a path that cannot become a file."""
    if target.is_dir():
        raise InputError(f"The target {target} is a folder; give a file name.")
    nearest = next(parent for parent in target.absolute().parents if parent.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {target}: {nearest} is not a writable folder.")


@contextmanager
def staged(target: Path, obsolete: Sequence[str] = ()) -> Iterator[Path]:
    """Yield the target's name inside a hidden folder. On success all that is there moves beside the target.

    `obsolete` names files beside the target that describe the earlier result, and go with it.
    """
    check_target(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f".{target.name[:80]}.", suffix=".part", dir=target.parent))
        try:
            (folder / "new").mkdir()
            yield folder / "new" / target.name
            _publish(folder, target, obsolete)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise SnapOpsError(f"Cannot write {target}: {error.strerror or error}.") from error


def _publish(folder: Path, target: Path, obsolete: Sequence[str]) -> None:
    companions = sorted(path.name for path in (folder / "new").iterdir() if path.name != target.name)
    # The old header leaves first and the new one comes last, so neither is ever seen with the other's data.
    # A lone file needs no such care: one rename replaces it.
    replaced = dict.fromkeys([target.name, *companions, *obsolete] if companions else obsolete)
    leaving = [name for name in replaced if os.path.lexists(target.parent / name)]
    (folder / "old").mkdir()
    moves = [(target.parent / name, folder / "old" / name) for name in leaving]
    moves += [(folder / "new" / name, target.parent / name) for name in [*companions, target.name]]
    done = []
    try:
        for source, destination in moves:
            source.replace(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.replace(source)
        raise


def write_text(target: Path, text: str) -> None:
    with staged(target) as path:
        path.write_text(text, encoding="utf-8", newline="")


def write_json(target: Path, values: Mapping[str, object]) -> None:
    """Write strict JSON: NaN and infinity become null."""
    strict = json.loads(json.dumps(values), parse_constant=lambda _: None)
    write_text(target, json.dumps(strict, indent=2, ensure_ascii=False) + "\n")
