"""The errors that users see. Each message is a plain sentence: the value, what is allowed, the fix."""

from collections.abc import Iterable


class SnapOpsError(Exception):
    """A failure that is not the input's fault, such as a full disk. Exit status 1."""


class InputError(SnapOpsError, ValueError):
    """A bad product, graph or parameter. Exit status 2."""


def listing(names: Iterable[object]) -> str:
    """Names as they appear in a message."""
    return ", ".join(str(name) for name in names) or "none"
