"""The errors that users see. Each message gives the value received, what is allowed, and the likely fix."""

from collections.abc import Iterable


class SnapOpsError(Exception):
    """A failure that is not the input's fault, such as a full disk. Exit status 1."""


class InputError(SnapOpsError, ValueError):
    """A bad product, graph or parameter. Exit status 2."""


def listing(names: Iterable[object]) -> str:
    """Join names with commas for a message. An empty list becomes "none"."""
    return ", ".join(str(name) for name in names) or "none"
