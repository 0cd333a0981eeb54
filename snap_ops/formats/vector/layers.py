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
    name: str
    geometry_type: str
    shapes: Any
    fields: Mapping[str, type]
    rows: Sequence[Mapping[str, Any]]
    """A field that a row lacks, or has None in, is empty."""


def write_layers(target: Path, layers: Sequence[Layer], crs: str, about: Mapping[str, str]) -> None:
    """As shapefiles, each layer is a file that is named after it. Only a GeoPackage has room for `about`."""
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
            options = {"layer": layer.name, "layer_metadata": dict(about)}
            try:
                _write_layer(
                    draft, layer, crs, {"layer_options": {"RESIZE": "YES"}} if is_shapefile else options
                )
            except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
                raise SnapOpsError(f"Cannot write {target} ({error}).") from error
            for part in scratch.glob(f"layer{number}.*"):
                is_main = not number and part.suffix == ".shp"
                copyfile(part, path if is_main else path.with_name(layer.name + part.suffix))
        if not is_shapefile:
            copyfile(scratch / "layers.gpkg", path)


def _write_layer(path: Path, layer: Layer, crs: str, options: Mapping[str, Any]) -> None:
    import pyogrio

    columns, masks = [], []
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
