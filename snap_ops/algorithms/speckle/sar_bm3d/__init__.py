"""SAR-BM3D: non-local despeckling by block matching and collaborative filtering.

After Parrilli, Poderico, Angelino and Verdoliva (2012). `filtering` is the entry point. It runs the two
`passes`, each of which groups similar blocks (`matching`) and denoises each group in a transform domain
(`shrinkage`).
"""

from snap_ops.algorithms.speckle.sar_bm3d.correlation import speckle_correlation
from snap_ops.algorithms.speckle.sar_bm3d.filtering import sar_bm3d
from snap_ops.algorithms.speckle.sar_bm3d.geometry import HALO

__all__ = ["HALO", "sar_bm3d", "speckle_correlation"]
