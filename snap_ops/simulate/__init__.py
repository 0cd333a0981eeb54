"""A simulator of Sentinel-1 products in SAFE format, with the ground truth for every pixel.

- `ice` simulates GRD products of sea ice, open ocean and oil spills.
- `coast` simulates SLC products of coasts.
- `sentinel1` models the instrument and its orbit, and writes the SAFE files.
- `speckle` and `slicks` give plain arrays for testing speckle filters.
"""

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
