"""Paths as users write them, and the user's cache folder."""

import os
import sys
from pathlib import Path


def user_path(text: str | os.PathLike[str]) -> Path:
    """A leading ~ is a home folder, unless there is no such user or a file of that very name is here."""
    path = os.fspath(text)
    is_own_name = Path(path).parts[:1] != ("~",) and os.path.lexists(path)
    # Windows takes any ~name for a user's folder, so there only a bare ~ is expanded.
    is_named_user = os.name == "nt" and Path(path).parts[:1] != ("~",)
    return Path(path if is_own_name or is_named_user else os.path.expanduser(path))  # noqa: PTH111


def cache_folder() -> Path:
    """SNAP_OPS_CACHE, or else the platform's usual place."""
    if chosen := os.environ.get("SNAP_OPS_CACHE"):
        return user_path(chosen)
    if base := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        return Path(base) / "snap-ops"
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "snap-ops"
