"""The coordinate system of an image, wherever its maker has put it."""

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
# STAC's names come last: in a stack they describe the source files, which may have had another system.
_KEYS = (
    *_WKT_KEYS, "crs", "_crs", "area", "pyproj_srs", "proj4", "proj4_string", "proj4string", "proj4text",
    "epsg", "epsg_code", "proj:wkt2", "proj:code", "proj:epsg",
)  # fmt: skip


class UnplacedError(Exception):
    """Why positions that an image comes with cannot be used. The message completes "It is not placed: ..."."""


def grid_mapping(image: LabelledImage, axis_names: Collection[str] = ()) -> xr.Variable | None:
    """The variable that describes the system of these axes."""
    variables = image.group.variables
    stated = _mapping_names(text_of(image.variable, "grid_mapping"), axis_names)
    described = (name for name, variable in variables.items() if text_of(variable, "grid_mapping_name"))
    names = (*stated, text_of(image.variable, "geocoding"), *_MAPPING_NAMES, *described)
    return next((variables[name] for name in names if name in variables and variables[name].size == 1), None)


def _mapping_names(attribute: str, axis_names: Collection[str]) -> list[str]:
    """CF's long form pairs each mapping with its coordinates, as in "polar: x y wgs84: lat lon"."""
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
    """`unit` is that of the axes, in which CF also states a false easting and northing."""
    failure = None
    for statement in _statements(image, grid_mapping(image, axis_names), unit_size(unit, "m") or 1):
        try:
            return CRS.from_cf(statement) if isinstance(statement, dict) else CRS.from_user_input(statement)
        except (CRSError, KeyError, TypeError, ValueError) as error:
            failure = failure or error
            # A grid mapping often has a PROJ string too. The attributes further out may describe another grid.
            if not isinstance(statement, dict):
                break
    if failure:
        raise UnplacedError(f"its coordinate system cannot be read ({str(failure)[:200]})")
    return None


def _statements(image: LabelledImage, mapping: xr.Variable | None, unit_metres: float) -> Iterator[Any]:
    """What pyproj may read as the system, the most specific first."""
    if mapping is not None:
        if text_of(mapping, "wkt"):
            yield from_snap(text_of(mapping, "wkt"))
        if text_of(mapping, "grid_mapping_name") and not any(text_of(mapping, key) for key in _WKT_KEYS):
            offsets = mapping.attrs.keys() & {"false_easting", "false_northing"}
            numeric = (key for key in offsets if not isinstance(mapping.attrs[key], str))
            yield mapping.attrs | {key: mapping.attrs[key] * unit_metres for key in numeric}
        yield from _in_attributes(mapping.attrs)
    scalars = {
        name: variable.values.item()
        for name, variable in image.group.variables.items()
        if name.lower() in _KEYS and variable.ndim == 0
    }
    for attributes in (
        {name: value for name, value in scalars.items() if not name.startswith("proj:")},
        image.variable.attrs,
        image.group.attributes,
        scalars,
    ):
        yield from _in_attributes(attributes)


def _in_attributes(attributes: Mapping[Any, Any]) -> Iterator[Any]:
    values = {str(key).lower(): value for key, value in attributes.items()}
    for key in _KEYS:
        value = values.get(key)
        if key == "area":  # satpy's; in other programs it names a region
            value = None if hasattr(value, "lons") else getattr(value, "crs", None)
        if isinstance(value, Mapping):  # GDAL's, in Zarr
            value = value.get("wkt")
        if isinstance(value, np.number | int | float):  # a grid mapping's own value means nothing
            value = int(value) if "epsg" in key and value > 0 else None
        if isinstance(value, str):
            value = value.strip().removeprefix("+init=") or None
        if value is not None and not isinstance(value, bytes | list | tuple | np.ndarray):
            yield value
