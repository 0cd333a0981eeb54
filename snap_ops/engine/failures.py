"""Any failure as one sentence."""

from snap_ops.errors import SnapOpsError


def describe(error: Exception) -> str:
    if isinstance(error, SnapOpsError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory; use fewer threads (-q)."
    if isinstance(error, OSError):
        return f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}."
    return f"{type(error).__name__}: {error}. This is a bug; `snap-ops -v ...` shows where."
