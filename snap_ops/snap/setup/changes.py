"""A transaction on files: if any step of an installation fails, all its changes are undone."""

from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from snap_ops.errors import SnapOpsError


class Changes:
    """A context manager for writing files. An exception inside it restores every file, in reverse order."""

    def __init__(self) -> None:
        self._before: dict[Path, bytes | None] = {}
        self._new_folders: list[Path] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is None:
            return
        for path, content in reversed(self._before.items()):
            with suppress(OSError):
                _put(path, content)
        for folder in reversed(self._new_folders):
            with suppress(OSError):
                folder.rmdir()
        if isinstance(error, OSError):
            raise SnapOpsError(
                f"Cannot change {error.filename}: {error.strerror or error}; close SNAP if it is running, "
                "and try again. Nothing was changed."
            ) from error

    def write(self, path: Path, content: bytes | None) -> None:
        """Replace a file, or remove it if the content is None."""
        self._before.setdefault(path, content_of(path))
        if content is not None:
            for folder in reversed(path.parents):
                if not folder.is_dir():
                    folder.mkdir()
                    self._new_folders.append(folder)
        _put(path, content)


def content_of(path: Path) -> bytes | None:
    """The bytes of a file, or None if there is no such file."""
    return path.read_bytes() if path.is_file() else None


def _put(path: Path, content: bytes | None) -> None:
    if content == content_of(path):
        return
    if content is None:
        path.unlink()
        return
    # Replace the file by renaming. A running SNAP has its jar or library open, and writing in place would corrupt it.
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
