"""A registry of the files that readers keep open, since Windows can neither replace nor remove an open file."""

import os
from pathlib import Path
from typing import Protocol
from weakref import WeakKeyDictionary


class Handle(Protocol):
    def close(self) -> None:
        """Close the file. It must open again by itself if it is read later."""


_HANDLES: WeakKeyDictionary[Handle, Path] = WeakKeyDictionary()


def register(path: Path, handle: Handle) -> None:
    """Record that a handle may keep this file open, so that `close_files` can close it."""
    _HANDLES[handle] = Path(os.path.realpath(path))


def close_files(path: Path) -> None:
    """Close a file, or all files in a folder."""
    wanted = Path(os.path.realpath(path))
    for reference in _HANDLES.keyrefs():  # a copy, since other threads may be opening files
        if (handle := reference()) is not None and _HANDLES[handle].is_relative_to(wanted):
            handle.close()
