"""Where the images of a NetCDF file or a Dataset lie, and their coarse grids."""

from collections.abc import Mapping

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.errors import InputError
from snap_ops.formats.dimap.reader import map_geocoding
from snap_ops.formats.dimap.snap_wkt import from_snap
from snap_ops.formats.files.gdal_geocoding import gridded
from snap_ops.formats.netcdf.variables import Variable
from snap_ops.product import units
from snap_ops.product.geocoding import (
    Geocoding,
    MapGeocoding,
    TiePointGeocoding,
    TiePointGrid,
    regular_grid,
    to_sphere,
)

_NODES = 100  # on each axis, of a latitude that is given for every pixel


def map_of(variables: Mapping[str, Variable], image: Variable, path: object) -> MapGeocoding | None:
    """From SNAP's own variable, or from evenly spaced coordinates with their CF grid mapping."""
    import pyproj

    mapping = next(
        filter(
            None,
            map(variables.get, (image.get("grid_mapping"), image.get("geocoding"), "crs", "spatial_ref")),
        ),
        None,
    )
    if mapping is not None and mapping.get("i2m"):
        return map_geocoding(path, from_snap(mapping.get("wkt")), mapping.get("i2m"))
    axes = [variables[name] for name in image.dimensions[-2:] if name in variables]
    if len(axes) < 2 or any(axis.ndim != 1 or axis.shape[0] < 2 or not axis.is_numeric for axis in axes):
        return None
    y, x = (axis.floats() for axis in axes)
    dy, dx = ((axis[-1] - axis[0]) / (len(axis) - 1) for axis in (y, x))
    if not (dx and dy and np.allclose(np.diff(x), dx, rtol=0.2) and np.allclose(np.diff(y), dy, rtol=0.2)):
        return None
    if mapping is not None:
        try:
            crs = pyproj.CRS.from_cf(dict(mapping.attributes))
        except (pyproj.exceptions.CRSError, KeyError) as error:
            raise InputError(f"{path} has a grid mapping that cannot be read ({error}).") from None
    elif _is(axes[0], "lat"):
        crs = pyproj.CRS("EPSG:4326")
    else:
        return None
    metres = 1000 if axes[0].get("units") == "km" and crs.axis_info[0].unit_conversion_factor == 1 else 1
    a, c, e, f = (float(metres * number) for number in (dx, x[0] - dx / 2, dy, y[0] - dy / 2))
    return MapGeocoding(crs.to_wkt(), (a, 0, c, 0, e, f))


def coarse_grids(variables: Mapping[str, Variable], shape: tuple[int, int]) -> list[TiePointGrid]:
    """SNAP's tie-point grids, and the incidence angles that AI4Arctic gives for points or for columns."""
    grids = []
    for name, variable in variables.items():
        if variable.ndim == 2 and variable.get("subsampling_x", None):
            place = (
                float(variable.get(f"{key}_{axis}", 0)) for key in ("offset", "subsampling") for axis in "xy"
            )
            x, y, step_x, step_y = place
            grids.append(TiePointGrid(name, variable.floats(), x, y, step_x, step_y))
        elif variable.ndim == 1 and units.is_incidence(name):
            angles, points = variable.floats(), _points(variables)
            if points and len(angles) == len(points[0]) == len(np.unique(points[0])) * len(
                np.unique(points[1])
            ):
                xs, ys = map(np.unique, points)
                grids.append(
                    regular_grid(
                        "incident_angle", xs, ys, angles[np.lexsort(points)].reshape(len(ys), -1), "deg"
                    )
                )
            elif len(angles) == shape[1]:
                grids.append(
                    TiePointGrid("incident_angle", np.array([angles, angles]), 0.5, 0, 1, shape[0], "deg")
                )
    return grids


def tie_points(
    variables: Mapping[str, Variable], grids: list[TiePointGrid], shape: tuple[int, int]
) -> Geocoding | None:
    """From latitudes and longitudes at points, on a grid or for every pixel. Grids that are used leave `grids`."""
    found = (
        next((v for v in variables.values() if _is(v, axis) and v.ndim), None) for axis in ("lon", "lat")
    )
    pair = [variable for variable in found if variable is not None]
    if len(pair) < 2 or pair[0].shape != pair[1].shape:
        return None
    if len(own := [grid for variable in pair for grid in grids if grid.name == variable.name]) == 2:
        grids[:] = [grid for grid in grids if grid not in own]
        return TiePointGeocoding(*own)
    (height, width), nodes = shape, pair[0].shape
    if len(nodes) == 1 and (points := _points(variables)) and len(points[0]) == nodes[0]:
        return gridded(*points, to_sphere(*map(Variable.floats, pair)), width, height)
    if len(nodes) != 2 or min(nodes) < 2:
        return None
    xs, ys, degrees = _sampled(pair, shape)
    vectors = to_sphere(*degrees)
    return TiePointGeocoding.regular(xs, ys, vectors) if np.isfinite(vectors).all() else None


def sampled_grid(name: str, variable: Variable) -> TiePointGrid:
    """Of a smooth quantity in degrees that is given for every pixel."""
    xs, ys, (values,) = _sampled([variable], variable.shape)
    return regular_grid(name, xs, ys, values, "deg")


def _sampled(variables: list[Variable], image: tuple[int, ...]) -> tuple[Array, Array, list[Array]]:
    """Some nodes of grids that span an image: their pixel positions, and each grid's values."""
    nodes = variables[0].shape
    rows, columns = (np.unique(np.linspace(0, n - 1, _NODES).round().astype(int)) for n in nodes)
    ys, xs = (
        at * (size - 1) / max(n - 1, 1) + 0.5
        for at, size, n in zip((rows, columns), image, nodes, strict=True)
    )
    return xs, ys, [variable.floats(rows)[:, columns] for variable in variables]


def is_position(variable: Variable) -> bool:
    return _is(variable, "lat") or _is(variable, "lon")


def _is(variable: Variable, axis: str) -> bool:
    return units.words(variable.name)[-1] in {"lat": ("lat", "latitude"), "lon": ("lon", "longitude")}[axis]


def _points(variables: Mapping[str, Variable]) -> tuple[Array, Array] | None:
    """The pixel positions of AI4Arctic's grid points."""
    if not {"sar_grid_sample", "sar_grid_line"} <= variables.keys():
        return None
    x, y = (variables[f"sar_grid_{axis}"].floats() + 0.5 for axis in ("sample", "line"))
    return x, y
