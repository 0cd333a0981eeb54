"""Writing lines as GeoJSON (RFC 7946): WGS 84, and cut where they cross the antimeridian."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from snap_ops.formats.files.atomic import write_text
from snap_ops.product.geocoding import Floats

_DECIMALS = 7  # about a centimetre


def write_lines(target: Path, lines: Iterable[Floats], properties: Mapping[str, object]) -> None:
    """One feature for each line of (longitude, latitude) rows, with the properties, its length and closure."""
    features = []
    for line in lines:
        parts = [np.round(part, _DECIMALS).tolist() for part in split_at_antimeridian(line)]
        geometry = {"type": "MultiLineString", "coordinates": parts}
        if len(parts) == 1:
            geometry = {"type": "LineString", "coordinates": parts[0]}
        own = {"length_m": round(length(line), 1), "closed": bool((line[0] == line[-1]).all())}
        features.append(
            json.dumps({"type": "Feature", "properties": {**properties, **own}, "geometry": geometry})
        )
    write_text(target, '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n")


def length(line: Floats) -> float:
    """In metres on the ellipsoid."""
    from pyproj import Geod

    return float(Geod(ellps="WGS84").line_length(line[:, 0], line[:, 1]))


def split_at_antimeridian(line: Floats) -> list[Floats]:
    """Parts that end at ±180° and go on from ∓180°."""
    parts = np.split(line, np.flatnonzero(abs(np.diff(line[:, 0])) > 180) + 1)
    for index in range(len(parts) - 1):
        (before, south), (after, north) = parts[index][-1], parts[index + 1][0]
        side, span = np.copysign(180, before), 360 - abs(before) - abs(after)
        latitude = south + (north - south) * ((180 - abs(before)) / span if span else 0)
        parts[index] = np.vstack([parts[index], [side, latitude]])
        parts[index + 1] = np.vstack([[-side, latitude], parts[index + 1]])
    return parts
