"""Reading a layer's acquisition period from its time coordinate, or else from attributes."""

from datetime import datetime

import numpy as np
import xarray as xr

from snap_ops.formats.labelled.bands import Layer
from snap_ops.formats.labelled.groups import name_words, text_of
from snap_ops.product.times import Period, tagged_period


def layer_period(layer: Layer) -> Period | None:
    """Return the acquisition period. The coordinate comes first, as selecting a date leaves attributes unchanged."""
    return coordinate_period(layer) or attribute_period(layer)


def attribute_period(layer: Layer) -> Period | None:
    """Return the period that the attributes of the layer, or else of its group, state."""
    return tagged_period(layer.attributes) or tagged_period(layer.image.group.attributes)


def coordinate_period(layer: Layer) -> Period | None:
    """Return the period that the layer's time coordinate covers.

    A coordinate along the rows, such as azimuth_time, gives the times of the first and the last line.
    """
    image = layer.image
    for name, variable in image.group.variables.items():
        if variable.ndim < 2 and set(variable.dims) <= set(image.variable.dims) and _is_time(name, variable):
            times = variable.isel(layer.index, missing_dims="ignore").values.astype("M8[us]").ravel()
            known = [time for time in times[~np.isnat(times)].tolist() if isinstance(time, datetime)]
            if known:
                return Period(min(known), max(known))
    return None


def _is_time(name: str, variable: xr.Variable) -> bool:
    """Whether a variable holds the time of observation, and not a date such as `created` or `processing_time`."""
    if variable.dtype.kind != "M":
        return False
    words = set(name_words(name)) - {"acq", "acquisition", "azimuth", "sensing", "start"}
    is_named = words <= {"t", "time", "date", "datetime"}
    return is_named or variable.dims == (name,) or text_of(variable, "standard_name") == "time"
