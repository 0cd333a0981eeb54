"""SAR-BM3D as a filter of blocks."""

from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.speckle.sar_bm3d import HALO, sar_bm3d
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle


def block_matching(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """It finds the noise floor for itself, from the negative pixels nearby."""
    keep = slice(HALO, -HALO)
    return sar_bm3d(
        block, speckle.looks, origin=speckle.origin, keep=(keep, keep), correlation=speckle.correlation
    )
