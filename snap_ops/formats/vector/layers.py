"""Writing layers of features as a GeoPackage or as shapefiles, through pyogrio."""

import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from shutil import copyfile
from typing import Any, NamedTuple

import numpy as np
import shapely

from snap_ops.errors import SnapOpsError
from snap_ops.formats.files.atomic import staged
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.formats.parts import written_parts

LAYER_SUFFIXES = (".shp", ".gpkg")
_NUMPY_TYPES = {int: np.int32, float: np.float64, str: object}


class Layer(NamedTuple):
    """A layer of features to write. Each of the shapely geometries in `shapes` has one of the `rows`."""

    name: str
    geometry_type: str
    shapes: Any
    fields: Mapping[str, type]
    """The type of each attribute: int, float or str."""
    rows: Sequence[Mapping[str, Any]]
    """The attributes of each feature. One that is missing or None is written as empty."""


def write_layers(target: Path, layers: Sequence[Layer], crs: str, about: Mapping[str, str]) -> None:
    """Write layers in the coordinate system `crs`, as one GeoPackage or as a shapefile each.

    The first shapefile is `target`, and the others are named after their layers. Only a GeoPackage can hold the
    metadata `about`.
    """
    import pyogrio

    is_shapefile = target.suffix.lower() == ".shp"
    # GDAL works in the temporary folder, since pyogrio misreads some characters in a path.
    with (
        staged(target, [part.name for part in written_parts(target)]) as path,
        scratch_folder(Path(tempfile.gettempdir())) as scratch,
        warnings.catch_warnings(action="ignore"),
    ):
        for number, layer in enumerate(layers):
            draft = scratch / (f"layer{number}.shp" if is_shapefile else "layers.gpkg")
            options: dict[str, Any]
            if is_shapefile:
                options = {"layer_options": {"RESIZE": "YES"}}
            else:
                options = {"layer": layer.name, "layer_metadata": dict(about)}
            try:
                _write_layer(draft, layer, crs, options)
            except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
                raise SnapOpsError(f"Cannot write {target} ({error}).") from error
            for part in scratch.glob(f"layer{number}.*"):
                is_main = number == 0 and part.suffix == ".shp"
                copyfile(part, path if is_main else path.with_name(layer.name + part.suffix))
        if not is_shapefile:
            copyfile(scratch / "layers.gpkg", path)


def _write_layer(path: Path, layer: Layer, crs: str, options: Mapping[str, Any]) -> None:
    import pyogrio

    columns = []
    masks = []  # true where a value is empty
    for name, kind in layer.fields.items():
        values = [row.get(name) for row in layer.rows]
        columns.append(np.array([kind() if value is None else value for value in values], _NUMPY_TYPES[kind]))
        masks.append(np.array([value is None for value in values], bool))
    geometries = shapely.to_wkb(np.array(layer.shapes, object))
    pyogrio.raw.write(
        path,
        geometries,
        columns,
        list(layer.fields),
        masks,
        geometry_type=layer.geometry_type,
        crs=crs,
        **options,
    )
