"""`Window`, under the name that the manual gives it."""

from snap_ops.algorithms.core.window import Window

__all__ = ["Window"]
