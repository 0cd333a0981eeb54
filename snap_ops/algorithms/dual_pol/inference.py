"""`control_system`, under its former name."""

from snap_ops.algorithms.polarimetric_speckle.inference import control_system

__all__ = ["control_system"]
