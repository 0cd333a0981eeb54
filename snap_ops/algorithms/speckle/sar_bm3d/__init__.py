"""SAR-BM3D: non-local despeckling by block matching and collaborative filtering."""

from snap_ops.algorithms.speckle.sar_bm3d.correlation import speckle_correlation
from snap_ops.algorithms.speckle.sar_bm3d.filtering import sar_bm3d
from snap_ops.algorithms.speckle.sar_bm3d.geometry import HALO

__all__ = ["HALO", "sar_bm3d", "speckle_correlation"]
