"""Turning any exception into a one-line message for the user."""

from snap_ops.errors import SnapOpsError


def describe(error: Exception) -> str:
    """What went wrong. If another package's operator was at fault, the package is named as well."""
    from snap_ops.operators.plugins import package_at_fault  # imported late, so that --help loads no numpy

    package = package_at_fault(error)
    if isinstance(error, SnapOpsError):
        cause = str(error)
    elif isinstance(error, MemoryError):
        cause = "Out of memory; use fewer threads (-q)."
    elif isinstance(error, OSError):
        file = f": {error.filename}" if error.filename else ""
        cause = f"{error.strerror or error}{file}."
    else:
        cause = f"{type(error).__name__}: {error}. This is a bug; `snap-ops -v ...` shows where."
    return f"{cause} {package}".strip()
