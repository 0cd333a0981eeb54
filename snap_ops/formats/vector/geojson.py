"""Writes GeoJSON (RFC 7946). Coordinates are in WGS 84, and lines are cut where they cross the antimeridian."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np

from snap_ops.formats.files.atomic import write_text
from snap_ops.product.geometry.geocoding import Floats
from snap_ops.product.maps.degrees import split_at_antimeridian

Feature: TypeAlias = tuple[Mapping[str, object], Mapping[str, object]]
"""A feature's properties and its geometry."""

_DECIMALS = 7  # about a centimetre


def write_lines(target: Path, lines: Iterable[Floats], properties: Mapping[str, object]) -> None:
    """Write a feature for each line, which is an (n, 2) array of longitude and latitude in degrees."""
    write_features(target, (line_feature(line, properties) for line in lines))


def line_feature(line: Floats, properties: Mapping[str, object], decimals: int = _DECIMALS) -> Feature:
    """A line as a feature. Besides `properties` it has `length_m`, and `closed`, which is true for a ring."""
    parts = [np.round(part, decimals).tolist() for part in split_at_antimeridian(line)]
    geometry = {"type": "MultiLineString", "coordinates": parts}
    if len(parts) == 1:
        geometry = {"type": "LineString", "coordinates": parts[0]}
    measures = {"length_m": round(length(line), 1), "closed": bool((line[0] == line[-1]).all())}
    return {**properties, **measures}, geometry


def write_features(target: Path, features: Iterable[Feature], **members: object) -> None:
    """Write a FeatureCollection with one feature on each line of text. `members` describe the whole collection."""
    head = json.dumps({"type": "FeatureCollection", **members}).removesuffix("}")
    lines = (
        json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}, separators=(",", ":"))
        for properties, geometry in features
    )
    write_text(target, head + ', "features": [\n' + ",\n".join(lines) + "\n]}\n")


def length(line: Floats) -> float:
    """The length in metres, on the WGS 84 ellipsoid, of an (n, 2) array of longitude and latitude."""
    from pyproj import Geod

    return float(Geod(ellps="WGS84").line_length(line[:, 0], line[:, 1]))
