"""Any failure as one sentence."""

from snap_ops.errors import SnapOpsError


def describe(error: Exception) -> str:
    from snap_ops.operators.plugins import package_at_fault  # here, so that --help loads no numpy

    package = package_at_fault(error)
    if isinstance(error, SnapOpsError):
        cause = str(error)
    elif isinstance(error, MemoryError):
        cause = "Out of memory; use fewer threads (-q)."
    elif isinstance(error, OSError):
        cause = f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}."
    else:
        cause = f"{type(error).__name__}: {error}. This is a bug; `snap-ops -v ...` shows where."
    return f"{cause} {package}".strip()
