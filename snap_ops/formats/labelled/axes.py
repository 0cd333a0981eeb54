"""What a coordinate is, by its CF attributes or else by its name, and the size of its unit."""

import re
from enum import Enum

import xarray as xr
from cf_xarray.criteria import coordinate_criteria

from snap_ops.formats.labelled.groups import Group, is_text, name_words, text_of

ROW, COLUMN = "row", "column"
"""Our own coordinates, which number the pixels of the original image."""


class Role(Enum):
    """What a dimension is to an image. The layers are its bands, polarisations or dates."""

    ROWS = "Y"
    COLUMNS = "X"
    LAYERS = "layers"


PIXEL_NUMBER_NAMES = {
    Role.ROWS: {"row", "rows", "line", "lines"},
    Role.COLUMNS: {"column", "columns", "col", "sample", "samples", "pixel", "pixels"},
}
_NAMES = {
    Role.ROWS: PIXEL_NUMBER_NAMES[Role.ROWS] | {"y", "yc", "lat", "latitude", "rlat", "northing", "azimuth"},
    Role.COLUMNS: PIXEL_NUMBER_NAMES[Role.COLUMNS]
    | {"x", "xc", "lon", "longitude", "rlon", "easting", "range"},
    Role.LAYERS: {"band", "bands", "channel", "pol", "polarisation", "polarization", "t", "time", "date"},
}
_DEGREE_NAMES = {"latitude": ("lat", "lats", "latitude"), "longitude": ("lon", "lons", "longitude")}
_COMMON_LENGTHS = {
    "m": 1.0,
    "meter": 1.0,
    "metre": 1.0,
    "km": 1000.0,
    "kilometer": 1000.0,
    "kilometre": 1000.0,
}


def dimension_roles(group: Group) -> dict[str, Role]:
    """The role of each dimension that has a known one."""
    dimensions = {str(name) for variable in group.variables.values() for name in variable.dims}
    roles = {name: _dimension_role(name, group.along(name)) for name in dimensions}
    return {name: role for name, role in roles.items() if role}


def _dimension_role(dimension: str, coordinates: dict[str, xr.Variable]) -> Role | None:
    """The strongest evidence comes first: our own coordinates, CF's attributes, and then names."""
    own = coordinates.get(dimension)
    if own is not None and is_text(own):
        return Role.LAYERS
    evidence = [
        *({ROW: Role.ROWS, COLUMN: Role.COLUMNS}.get(name) for name in coordinates),
        stated_role(own) if own is not None else None,
        named_role(dimension),
        *map(stated_role, coordinates.values()),
        *map(named_role, coordinates),
    ]
    return next(filter(None, evidence), None)


def stated_role(variable: xr.Variable) -> Role | None:
    if _meets(variable, "Y") or _meets(variable, "latitude"):
        return Role.ROWS
    return Role.COLUMNS if _meets(variable, "X") or _meets(variable, "longitude") else None


def named_role(name: str) -> Role | None:
    words = set(name_words(name))
    return next((role for role, names in _NAMES.items() if words & names), None)


def is_degrees(name: str, variable: xr.Variable, coordinate: str) -> bool:
    """Whether a variable is the Earth's "latitude" or "longitude". A rotated grid's are not."""
    if standard_name := text_of(variable, "standard_name"):
        return standard_name == coordinate
    return _meets(variable, coordinate) or name_words(name)[-1] in _DEGREE_NAMES[coordinate]


def is_position(name: str, variable: xr.Variable) -> bool:
    """Whether a variable holds latitudes, longitudes or a map's coordinates."""
    is_on_map = stated_role(variable) is not None or name in ("x", "y", "xc", "yc")
    return is_on_map or any(is_degrees(name, variable, coordinate) for coordinate in _DEGREE_NAMES)


def _meets(variable: xr.Variable, coordinate: str) -> bool:
    """Whether any attribute identifies it as that coordinate under the CF conventions."""
    criteria = coordinate_criteria[coordinate]
    return any(text_of(variable, attribute) in values for attribute, values in criteria.items())


def unit_size(unit: str, base: str) -> float | None:
    """How many of the base unit ("m" or "degree") a unit is, or None if it cannot be converted to that."""
    if not unit:
        return None
    # The usual spellings need no UDUNITS, which is slow to load.
    if base == "m" and (metres := _COMMON_LENGTHS.get(unit.lower().removesuffix("s"))) and unit != "ms":
        return metres
    if re.fullmatch(r"deg(rees?)?[ _]?(north|east|n|e)?", unit.lower()):
        return 1.0 if base == "degree" else None
    try:
        from cf_units import Unit, suppress_errors

        with suppress_errors():
            parsed = Unit(unit)
            size, double = (float(parsed.convert(count, base)) for count in (1.0, 2.0))
    except (ValueError, ImportError, OSError):  # some machines have no UDUNITS that loads
        return None
    # UDUNITS also converts reciprocals such as 1/m, and takes the pure number 1 for a radian.
    return size if double > size and unit != "1" else None
