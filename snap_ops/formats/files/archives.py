"""Opening zip files, and checking them against the limits on their size."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.formats import limits


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a zip. Damage that is found anywhere in the block raises `InputError`."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"{path} is a truncated or damaged zip ({error}); download it again.") from error


def checked_members(path: Path, archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """Return the members by name, with / between folders. A zip that exceeds the limits is refused."""
    members = {info.filename.replace("\\", "/"): info for info in archive.infolist()}
    if len(members) > limits.ZIP_MEMBERS:
        raise InputError(f"{path} has {len(members):,} members; the limit is {limits.ZIP_MEMBERS:,}.")
    sizes = [info.file_size for info in members.values()]
    if max(sizes, default=0) > limits.ZIP_MEMBER_BYTES or sum(sizes) > limits.ZIP_BYTES:
        raise InputError(
            f"{path} unpacks to {sum(sizes):,} bytes; the limits are {limits.ZIP_MEMBER_BYTES:,} a member "
            f"and {limits.ZIP_BYTES:,} in all."
        )
    return members
