"""Paths as users write them."""

import os
from pathlib import Path


def user_path(text: str | os.PathLike[str]) -> Path:
    """A leading ~ is a home folder, unless there is no such user or a file of that very name is here."""
    path = os.fspath(text)
    is_own_name = Path(path).parts[:1] != ("~",) and os.path.lexists(path)
    # Windows takes any ~name for a user's folder, so there only a bare ~ is expanded.
    is_named_user = os.name == "nt" and Path(path).parts[:1] != ("~",)
    return Path(path if is_own_name or is_named_user else os.path.expanduser(path))  # noqa: PTH111
