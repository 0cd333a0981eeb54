"""Hidden working folders. What a killed process leaves is cleared by the next one that works there."""

import platform
import secrets
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from snap_ops.formats.files.handles import close_files

KEEP = "keep"
"""A file of this name says that the folder holds the only copy of something."""
_LOCK = "lock"
# Some cluster file systems lock on one machine only, so each machine clears only its own.
_PREFIX = f".snap-ops-{zlib.crc32(platform.node().encode()):08x}-"


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A new folder in `parent`, removed afterwards."""
    parent.mkdir(parents=True, exist_ok=True)
    clear_abandoned(parent)
    folder = parent / f"{_PREFIX}{secrets.token_hex(6)}.part"
    # On Windows what is made in a private folder stays private when it moves out.
    folder.mkdir(0o700 if parent == Path(tempfile.gettempdir()) and sys.platform != "win32" else 0o777)
    try:
        with (folder / "opening").open("wb") as lock:
            if _locked(lock):  # it gets its name only now, so no one finds it unlocked
                (folder / "opening").rename(folder / _LOCK)
            yield folder
    finally:
        _remove(folder)


def clear_abandoned(parent: Path) -> None:
    """Remove the working folders of processes that have ended."""
    for folder in parent.glob(f"{_PREFIX}*.part"):
        with suppress(OSError), (folder / _LOCK).open("r+b") as lock:
            if _locked(lock):
                _remove(folder)


def _remove(folder: Path) -> None:
    if not (folder / KEEP).exists():
        close_files(folder)
        shutil.rmtree(folder, ignore_errors=True)


def _locked(file: BinaryIO) -> bool:
    """Take a lock that ends with the process. False if it is taken, or if there are no locks here."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
