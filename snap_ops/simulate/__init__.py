"""Scenes with known truth, written as Sentinel-1 SAFE products."""

from snap_ops.simulate.coast import LAND, ROUGH, SHIP
from snap_ops.simulate.coast_scene import CoastScene
from snap_ops.simulate.grd import simulate_grd
from snap_ops.simulate.scene import NO_DATA, THICK, THIN, WATER, IceScene, SeaScene, Surface
from snap_ops.simulate.slc import simulate_slc
from snap_ops.simulate.slc_truth import CoastTruth
from snap_ops.simulate.truth import Truth

__all__ = [
    "LAND",
    "NO_DATA",
    "ROUGH",
    "SHIP",
    "THICK",
    "THIN",
    "WATER",
    "CoastScene",
    "CoastTruth",
    "IceScene",
    "SeaScene",
    "Surface",
    "Truth",
    "simulate_grd",
    "simulate_slc",
]
