"""Finding an image's coordinate reference system (CRS), which each program stores in a different place."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from snap_ops.formats.dimap.snap_wkt import from_snap
from snap_ops.formats.labelled.axes import unit_size
from snap_ops.formats.labelled.groups import text_of
from snap_ops.formats.labelled.images import LabelledImage

_MAPPING_NAMES = ("spatial_ref", "crs", "projection")
_WKT_KEYS = ("crs_wkt", "spatial_ref")
# The attributes that may hold a CRS, in order of preference. STAC's come last, because in a stack they describe
# the source files, which may have had another CRS.
_CRS_KEYS = (
    *_WKT_KEYS, "crs", "_crs", "area", "pyproj_srs", "proj4", "proj4_string", "proj4string", "proj4text",
    "epsg", "epsg_code", "proj:wkt2", "proj:code", "proj:epsg",
)  # fmt: skip


class GeoreferencingError(Exception):
    """An image's georeferencing cannot be used. The message completes "... is not placed on the Earth: "."""


def grid_mapping(image: LabelledImage, axis_names: Collection[str] = ()) -> xr.Variable | None:
    """Return CF's grid mapping: the scalar variable whose attributes describe the image's CRS.

    If the image names several, the one that belongs to the coordinates `axis_names` is preferred.
    """
    variables = image.group.variables
    stated = _mapping_names(text_of(image.variable, "grid_mapping"), axis_names)
    described = (name for name, variable in variables.items() if text_of(variable, "grid_mapping_name"))
    names = (*stated, text_of(image.variable, "geocoding"), *_MAPPING_NAMES, *described)
    return next((variables[name] for name in names if name in variables and variables[name].size == 1), None)


def _mapping_names(attribute: str, axis_names: Collection[str]) -> list[str]:
    """Return the variables that a `grid_mapping` attribute names, with those of the given axes first.

    CF's long form pairs each mapping with its coordinates, as in "polar: x y wgs84: lat lon".
    """
    if ":" not in attribute:
        return [attribute.rpartition("/")[2]]
    coordinates: dict[str, set[str]] = {}
    name = ""
    for word in attribute.replace(":", ": ").split():
        if word.endswith(":"):
            name = word.removesuffix(":")
        coordinates.setdefault(name, set()).add(word)
    return sorted(coordinates, key=lambda name: not coordinates[name] & set(axis_names))


def stated_crs(image: LabelledImage, axis_names: Collection[str], unit: str) -> CRS | None:
    """Return the CRS that an image states, or None if it states none. An unreadable one raises `GeoreferencingError`.

    `unit` is the unit of the coordinates `axis_names`, in which CF also states the false easting and northing.
    """
    failure = None
    mapping = grid_mapping(image, axis_names)
    metres_per_unit = unit_size(unit, "m") or 1
    for definition in _crs_definitions(image, mapping, metres_per_unit):
        try:
            return (
                CRS.from_cf(definition) if isinstance(definition, dict) else CRS.from_user_input(definition)
            )
        except (CRSError, KeyError, TypeError, ValueError) as error:
            failure = failure or error
            # If CF's parameters fail, the grid mapping often has a PROJ string too. After any other failure
            # the search ends, because the remaining attributes may describe another grid.
            if not isinstance(definition, dict):
                break
    if failure:
        raise GeoreferencingError(f"its coordinate system cannot be read ({str(failure)[:200]})")
    return None


def _crs_definitions(
    image: LabelledImage, mapping: xr.Variable | None, metres_per_unit: float
) -> Iterator[Any]:
    """Yield the values that pyproj may be able to read as the image's CRS, with the most specific first."""
    if mapping is not None:
        if text_of(mapping, "wkt"):
            yield from_snap(text_of(mapping, "wkt"))
        if text_of(mapping, "grid_mapping_name") and not any(text_of(mapping, key) for key in _WKT_KEYS):
            offsets = mapping.attrs.keys() & {"false_easting", "false_northing"}
            numeric = (key for key in offsets if not isinstance(mapping.attrs[key], str))
            yield mapping.attrs | {key: mapping.attrs[key] * metres_per_unit for key in numeric}
        yield from _in_attributes(mapping.attrs)
    scalars = {
        name: variable.values.item()
        for name, variable in image.group.variables.items()
        if name.lower() in _CRS_KEYS and variable.ndim == 0
    }
    for attributes in (
        {name: value for name, value in scalars.items() if not name.startswith("proj:")},
        image.variable.attrs,
        image.group.attributes,
        scalars,
    ):
        yield from _in_attributes(attributes)


def _in_attributes(attributes: Mapping[Any, Any]) -> Iterator[Any]:
    """Yield the possible definitions of a CRS among some attributes."""
    values = {str(key).lower(): value for key, value in attributes.items()}
    for key in _CRS_KEYS:
        value = values.get(key)
        if key == "area":  # satpy's area definition; in other programs it names a region
            value = None if hasattr(value, "lons") else getattr(value, "crs", None)
        if isinstance(value, Mapping):  # as GDAL writes it in Zarr
            value = value.get("wkt")
        if isinstance(value, np.number | int | float):  # only an EPSG code is a meaningful number
            value = int(value) if "epsg" in key and value > 0 else None
        if isinstance(value, str):
            value = value.strip().removeprefix("+init=") or None
        if value is not None and not isinstance(value, bytes | list | tuple | np.ndarray):
            yield value
