"""What the methods share: windows, tiles, samples, scales, backscatter and parameters.

These names need only numpy, and so does `morphology`. The modules with kernels load numba, so they are imported
by their own names: `block_means`, `sliding`, `interpolation`, `resampling`, `polygons`, `complex_samples` and `simd`.
"""

from snap_ops.algorithms.core.arrays import as_image, image_pair, numbers
from snap_ops.algorithms.core.backscatter import Backscatter
from snap_ops.algorithms.core.grids import as_blocks, padded, ratio, repeated
from snap_ops.algorithms.core.parameter import Parameter
from snap_ops.algorithms.core.reports import Report, rounded
from snap_ops.algorithms.core.sampling import fullest_region, sample_pixels, spread_strips, spread_tiles
from snap_ops.algorithms.core.scales import DB, UNIT, Scale, from_db, from_intensity, to_db, to_intensity
from snap_ops.algorithms.core.scan import Scan
from snap_ops.algorithms.core.tiling import Pixels, array_pixels, fill_tiles, read_padded, reduce_tiles
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Array, Image

__all__ = [
    "DB",
    "UNIT",
    "Array",
    "Backscatter",
    "Image",
    "Parameter",
    "Pixels",
    "Report",
    "Scale",
    "Scan",
    "Window",
    "array_pixels",
    "as_blocks",
    "as_image",
    "fill_tiles",
    "from_db",
    "from_intensity",
    "fullest_region",
    "image_pair",
    "numbers",
    "padded",
    "ratio",
    "read_padded",
    "reduce_tiles",
    "repeated",
    "rounded",
    "sample_pixels",
    "spread_strips",
    "spread_tiles",
    "to_db",
    "to_intensity",
]
