"""Detecting whether an image was cropped.

xarray crops an image's coordinates with it, but not its control points or its affine transform. After a crop,
those would put the image in the wrong place.
"""

from pathlib import Path

import numpy as np
import xarray as xr

from snap_ops.algorithms.core import Array
from snap_ops.errors import InputError
from snap_ops.formats.geotiff.reader import read_geotiff
from snap_ops.formats.labelled.axes import stated_role
from snap_ops.formats.labelled.groups import is_numeric, text_of
from snap_ops.formats.labelled.images import LabelledImage
from snap_ops.formats.labelled.values import read_floats


def is_cropped(image: LabelledImage) -> bool:
    """Whether the image is known to be smaller than in its file. A crop that was saved again goes unnoticed."""
    stored_shape = _raster_shape(image) or image.variable.encoding.get("original_shape")
    return stored_shape is not None and not all(size in stored_shape for size in image.shape)


def is_whole_raster(image: LabelledImage) -> bool:
    """Whether the image is a whole GeoTIFF that rioxarray opened, so that the file's georeferencing holds."""
    return _raster_shape(image) == image.shape


def _raster_shape(image: LabelledImage) -> tuple[int, int] | None:
    """Return the rows and columns of the GeoTIFF that rioxarray read the image from, if there is one."""
    source = text_of(image.variable, "source")
    if "rasterio_dtype" not in image.variable.encoding or not Path(source).is_file():
        return None
    try:
        return read_geotiff(Path(source)).window.shape
    except InputError:
        return None


def pixel_numbers(name: str, variable: xr.Variable) -> Array | None:
    """Return a coordinate as pixel numbers of the original image, from 0, or None if it cannot be that.

    Pixel numbers have no physical unit, are not negative, and are multiples of 0.5.
    """
    if not is_numeric(variable) or text_of(variable, "units") not in ("", "1", "pixel", "pixels"):
        return None
    if text_of(variable, "standard_name") and stated_role(variable):
        return None
    values = read_floats(name, variable)
    if not values.size or not (values >= 0).all() or (2 * values % 1).any():
        return None
    is_at_centres = values.flat[0] % 1 and (np.abs(np.diff(values)) == 1).all()  # 0.5, 1.5 and so on
    return values - 0.5 if is_at_centres else values
