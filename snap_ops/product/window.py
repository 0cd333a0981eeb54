"""`Window`, under the name that the manual gives it."""

from snap_ops.algorithms.core import Window

__all__ = ["Window"]
