"""Scenes with known truth, written as Sentinel-1 SAFE products."""

from snap_ops.simulate.coast.cover import LAND, ROUGH, SHIP
from snap_ops.simulate.coast.scene import CoastScene
from snap_ops.simulate.coast.slc import simulate_slc
from snap_ops.simulate.coast.truth import CoastTruth
from snap_ops.simulate.ice.grd import simulate_grd
from snap_ops.simulate.ice.noise_errors import PUBLISHED_NOISE
from snap_ops.simulate.ice.scene import NO_DATA, THICK, THIN, WATER, IceScene, SeaScene, SpillScene, Surface
from snap_ops.simulate.ice.truth import Truth

__all__ = [
    "LAND",
    "NO_DATA",
    "PUBLISHED_NOISE",
    "ROUGH",
    "SHIP",
    "THICK",
    "THIN",
    "WATER",
    "CoastScene",
    "CoastTruth",
    "IceScene",
    "SeaScene",
    "SpillScene",
    "Surface",
    "Truth",
    "simulate_grd",
    "simulate_slc",
]
