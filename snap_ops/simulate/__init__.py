"""Scenes with known truth, written as Sentinel-1 SAFE products."""

from snap_ops.simulate.grd import simulate_grd
from snap_ops.simulate.scene import NO_DATA, THICK, THIN, WATER, IceScene
from snap_ops.simulate.truth import Truth

__all__ = ["NO_DATA", "THICK", "THIN", "WATER", "IceScene", "Truth", "simulate_grd"]
