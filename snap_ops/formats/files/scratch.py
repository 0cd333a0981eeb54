"""Hidden working folders. Those that a killed process leaves are removed by the next one that works there.

A process holds a file lock in each of its folders, so a folder whose lock can be taken has been abandoned.
"""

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
"""A folder with a file of this name is never removed, because it may hold the only copy of an earlier result."""
_LOCK = "lock"
# Some cluster file systems lock on one machine only, so each machine clears only its own.
_PREFIX = f".snap-ops-{zlib.crc32(platform.node().encode()):08x}-"


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new hidden folder in `parent`, and remove it afterwards."""
    parent.mkdir(parents=True, exist_ok=True)
    clear_abandoned(parent)
    folder = parent / f"{_PREFIX}{secrets.token_hex(6)}.part"
    # A folder in the shared temporary folder is private, except on Windows, where files would stay private
    # after they are moved out of it.
    is_private = parent == Path(tempfile.gettempdir()) and sys.platform != "win32"
    folder.mkdir(0o700 if is_private else 0o777)
    try:
        with (folder / "opening").open("wb") as lock:
            if _try_lock(lock):  # the lock file gets its name only now, so that it is never found unlocked
                (folder / "opening").rename(folder / _LOCK)
            yield folder
    finally:
        _remove(folder)


def clear_abandoned(parent: Path) -> None:
    """Remove the working folders of processes that have ended."""
    for folder in parent.glob(f"{_PREFIX}*.part"):
        with suppress(OSError), (folder / _LOCK).open("r+b") as lock:
            if _try_lock(lock):
                _remove(folder)


def _remove(folder: Path) -> None:
    if not (folder / KEEP).exists():
        close_files(folder)
        shutil.rmtree(folder, ignore_errors=True)


def _try_lock(file: BinaryIO) -> bool:
    """Take a lock that ends with the process. Return False if another holds it, or if locks are not supported."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
