"""SNAP's vector layers as text: one file of tab-separated values for each, in the folder vector_data.

The shapes are well-known text, in map coordinates if the product is on a map, and otherwise in pixels.
"""

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from snap_ops.errors import InputError
from snap_ops.formats.files.text import decode, read_bytes
from snap_ops.product.geometry.geocoding import Floats, MapGeocoding
from snap_ops.product.model import Product
from snap_ops.product.overlays.layers import Feature, Frame, LayerContent, VectorLayer

log = logging.getLogger(__name__)

FOLDER = "vector_data"
_NULL = "[null]"
_GEOMETRY_FIELDS = ("geometry", "geom", "the_geom")
_PIXEL_POSITION = "pixelPos"  # the field in which a pin stores its position in pixels, beside its geometry


def read_layers(data: Path, frame: Frame) -> tuple[VectorLayer, ...]:
    """Return the vector layers in a product's .data folder. Each file is read only when its layer is used."""
    files = sorted((data / FOLDER).glob("*.csv"))
    return tuple(VectorLayer(path.stem, frame, partial(_read_file, path, frame)) for path in files)


def _read_file(path: Path, frame: Frame) -> LayerContent:
    return parse_layer(decode(read_bytes(path), path, "latin-1"), frame, path)


def parse_layer(text: str, frame: Frame, origin: object) -> LayerContent:
    """Parse a layer's text into features whose shapes are in the pixels of `frame`.

    `origin` names the layer in error messages.
    """
    import shapely

    lines = [line for line in re.split(r"\r?\n", text) if line.strip()]
    properties = dict(line[1:].split("=", 1) for line in lines if line.startswith("#") and "=" in line)
    try:
        heading, *rows = [line.split("\t") for line in lines if not line.startswith("#")]
        feature_type, *columns = heading
        fields = {}
        for column in columns:
            name, _, kind = column.partition(":")
            fields[name] = kind or "String"
        usual_names = [name for name in fields if name.lower() in _GEOMETRY_FIELDS]
        candidates = [properties.get("defaultGeometry"), *usual_names]
        geometry = next(name for name in candidates if name in fields)
        features = []
        for _, *values in rows:
            texts = zip(fields, values, strict=True)
            attributes = {name: value.replace("\\t", "\t") for name, value in texts if value != _NULL}
            if geometry in attributes:
                with np.errstate(invalid="ignore"):
                    features.append(Feature(shapely.from_wkt(attributes.pop(geometry)), attributes))
    except (ValueError, StopIteration, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"The vector layer {origin} is damaged ({str(error)[:80] or 'no geometry'})."
        ) from None
    del fields[geometry]
    content = LayerContent(features, fields, properties, feature_type, geometry)
    matrix = _to_model(frame)
    inverse = np.asarray(np.linalg.inv(matrix[:, :2]), float)
    return content.transformed(lambda points: (points - matrix[:, 2]) @ inverse.T)


def filled_layers(layers: Iterable[VectorLayer], frame: Frame) -> Iterator[tuple[str, LayerContent]]:
    """Yield the name and content of each layer that has features, with its shapes in the pixels of `frame`."""
    for layer in layers:
        try:
            content = layer.on(frame)
        except InputError as error:
            log.warning("%s It is left out.", error)
            continue
        if content.features:
            yield layer.name, content


def layer_table(content: LayerContent, frame: Frame) -> tuple[dict[str, str], list[dict[str, str]]]:
    """Convert a layer from the pixels of `frame` to SNAP's table.

    Return SNAP's type name for each field, including the geometry, and for each feature the text of each field.
    """
    if _PIXEL_POSITION in content.fields:
        pins = [
            Feature(pin.shape, {**pin.attributes, _PIXEL_POSITION: pin.shape.wkt}) for pin in content.features
        ]
        content = replace(content, features=pins)
    matrix = _to_model(frame)
    features = content.transformed(lambda points: points @ matrix[:, :2].T + matrix[:, 2]).features
    kinds = {feature.shape.geom_type for feature in features}
    fields = {content.geometry_field: "Point" if kinds == {"Point"} else "Geometry", **content.fields}
    return fields, [{content.geometry_field: shape.wkt, **attributes} for shape, attributes in features]


def write_layers(data: Path, product: Product) -> list[str]:
    """Write the product's vector layers into its .data folder, and return the names that they are saved under."""
    written = []
    for name, content in filled_layers(product.layers, product.frame):
        fields, rows = layer_table(content, product.frame)
        lines = [f"#{key}={_one_line(value)}" for key, value in content.properties.items()]
        columns = [f"{field}:{kind}" for field, kind in fields.items()]
        lines.append("\t".join([content.feature_type, *columns]))
        for number, row in enumerate(rows):
            values = (_one_line(row.get(field, _NULL)) for field in fields)
            lines.append("\t".join([f"ID{number:08d}", *values]))  # SNAP sorts by this identifier
        file_stem = re.sub(r'[\x00-\x1f\\/:*?"<>|]', "_", name)
        (data / FOLDER).mkdir(exist_ok=True)
        (data / FOLDER / f"{file_stem}.csv").write_text("\n".join(lines) + "\n", "utf-8")
        written.append(file_stem)
    return written


def _one_line(text: str) -> str:
    return re.sub(r"[\r\n]+", " ", text).replace("\t", "\\t")


def _to_model(frame: Frame) -> Floats:
    """Return the 2 x 3 affine matrix from pixels to SNAP's model coordinates, in which it stores shapes."""
    if isinstance(frame.geocoding, MapGeocoding):
        return np.reshape(frame.geocoding.transform, (2, 3))
    return np.eye(2, 3)
