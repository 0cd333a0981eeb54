"""Paths as users write them, and the user's cache folder."""

import os
import sys
from pathlib import Path


def user_path(text: str | os.PathLike[str]) -> Path:
    """Expand a leading ~ or ~user to a home folder, unless there is no such user or a file has that very name."""
    path = os.fspath(text)
    starts_with_bare_tilde = Path(path).parts[:1] == ("~",)
    # Windows takes any ~name for a user's folder, so there only a bare ~ is expanded.
    if not starts_with_bare_tilde and (os.path.lexists(path) or os.name == "nt"):
        return Path(path)
    return Path(os.path.expanduser(path))  # noqa: PTH111


def cache_folder() -> Path:
    """The folder that SNAP_OPS_CACHE names, or else snap-ops in the platform's usual cache folder."""
    if chosen := os.environ.get("SNAP_OPS_CACHE"):
        return user_path(chosen)
    if base := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        return Path(base) / "snap-ops"
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "snap-ops"
