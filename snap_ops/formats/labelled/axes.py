"""Identifying coordinates by their CF attributes or else by their names, and converting their units."""

import re
from enum import Enum

import xarray as xr
from cf_xarray.criteria import coordinate_criteria

from snap_ops.formats.labelled.groups import Group, is_text, name_words, text_of

# The coordinates that snap-ops adds to a Dataset. They hold the pixel numbers of the original image.
ROW = "row"
COLUMN = "column"


class Role(Enum):
    """The role of a dimension in an image. Layers are bands, polarisations or dates."""

    ROWS = "Y"
    COLUMNS = "X"
    LAYERS = "layers"


PIXEL_NUMBER_NAMES = {
    Role.ROWS: {"row", "rows", "line", "lines"},
    Role.COLUMNS: {"column", "columns", "col", "sample", "samples", "pixel", "pixels"},
}
_ROLE_NAMES = {
    Role.ROWS: PIXEL_NUMBER_NAMES[Role.ROWS] | {"y", "yc", "lat", "latitude", "rlat", "northing", "azimuth"},
    Role.COLUMNS: PIXEL_NUMBER_NAMES[Role.COLUMNS]
    | {"x", "xc", "lon", "longitude", "rlon", "easting", "range"},
    Role.LAYERS: {"band", "bands", "channel", "pol", "polarisation", "polarization", "t", "time", "date"},
}
_DEGREE_NAMES = {"latitude": ("lat", "lats", "latitude"), "longitude": ("lon", "lons", "longitude")}
_METRES_PER_UNIT = {
    "m": 1.0,
    "meter": 1.0,
    "metre": 1.0,
    "km": 1000.0,
    "kilometer": 1000.0,
    "kilometre": 1000.0,
}


def dimension_roles(group: Group) -> dict[str, Role]:
    """Return the role of each of the group's dimensions, leaving out those whose role is unknown."""
    dimensions = {str(name) for variable in group.variables.values() for name in variable.dims}
    roles = {name: _dimension_role(name, group.along(name)) for name in dimensions}
    return {name: role for name, role in roles.items() if role}


def _dimension_role(dimension: str, coordinates: dict[str, xr.Variable]) -> Role | None:
    """Infer a dimension's role from its name and from the one-dimensional variables along it."""
    index_coordinate = coordinates.get(dimension)
    if index_coordinate is not None and is_text(index_coordinate):
        return Role.LAYERS
    # The strongest evidence comes first: our own coordinates, the dimension itself, and its other coordinates.
    own_roles = {ROW: Role.ROWS, COLUMN: Role.COLUMNS}
    evidence = [
        *map(own_roles.get, coordinates),
        stated_role(index_coordinate) if index_coordinate is not None else None,
        named_role(dimension),
        *map(stated_role, coordinates.values()),
        *map(named_role, coordinates),
    ]
    return next(filter(None, evidence), None)


def stated_role(variable: xr.Variable) -> Role | None:
    """Return the role that a coordinate's CF attributes state, if they state one."""
    if _meets_cf_criteria(variable, "Y") or _meets_cf_criteria(variable, "latitude"):
        return Role.ROWS
    if _meets_cf_criteria(variable, "X") or _meets_cf_criteria(variable, "longitude"):
        return Role.COLUMNS
    return None


def named_role(name: str) -> Role | None:
    """Return the role that a name such as "line" or "easting" suggests, if it suggests one."""
    words = set(name_words(name))
    return next((role for role, names in _ROLE_NAMES.items() if words & names), None)


def is_geographic_coordinate(name: str, variable: xr.Variable, coordinate: str) -> bool:
    """Whether a variable holds the geographic `coordinate`, which is "latitude" or "longitude".

    The coordinates of a rotated-pole grid have other standard names, and do not count.
    """
    if standard_name := text_of(variable, "standard_name"):
        return standard_name == coordinate
    return _meets_cf_criteria(variable, coordinate) or name_words(name)[-1] in _DEGREE_NAMES[coordinate]


def is_position(name: str, variable: xr.Variable) -> bool:
    """Whether a variable holds latitudes, longitudes or a map's coordinates."""
    is_on_map = stated_role(variable) is not None or name in ("x", "y", "xc", "yc")
    return is_on_map or any(
        is_geographic_coordinate(name, variable, coordinate) for coordinate in _DEGREE_NAMES
    )


def _meets_cf_criteria(variable: xr.Variable, coordinate: str) -> bool:
    """Whether any attribute identifies the variable as that coordinate under the CF conventions."""
    criteria = coordinate_criteria[coordinate]
    return any(text_of(variable, attribute) in values for attribute, values in criteria.items())


def unit_size(unit: str, base: str) -> float | None:
    """Return the factor from `unit` to `base` ("m" or "degree"), or None if the two cannot be converted."""
    if not unit:
        return None
    # The usual spellings need no UDUNITS, which is slow to load.
    metres = _METRES_PER_UNIT.get(unit.lower().removesuffix("s"))
    if base == "m" and metres and unit != "ms":
        return metres
    if re.fullmatch(r"deg(rees?)?[ _]?(north|east|n|e)?", unit.lower()):
        return 1.0 if base == "degree" else None
    try:
        from cf_units import Unit, suppress_errors

        with suppress_errors():
            parsed = Unit(unit)
            size = float(parsed.convert(1.0, base))
            size_of_two = float(parsed.convert(2.0, base))
    except (ValueError, ImportError, OSError):  # some machines have no UDUNITS that loads
        return None
    # UDUNITS also converts reciprocals such as 1/m, and takes the pure number 1 for a radian.
    return size if size_of_two > size and unit != "1" else None
