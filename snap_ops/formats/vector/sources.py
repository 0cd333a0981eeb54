"""Handing a local vector file to GDAL.

GDAL picks its driver by a file's content, and some of its drivers fetch from a server. So the format is recognised
here first. Text formats are checked and copied as UTF-8, since GDAL passes over what it cannot parse in them.
"""

import json
import re
import shutil
import struct
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

import numpy as np

from snap_ops.errors import InputError
from snap_ops.formats.files.archives import checked_members, open_zip
from snap_ops.formats.files.text import decode, parse_xml, read_bytes, read_json

_UNZIPPED_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".fgb")
SUFFIXES = (*_UNZIPPED_SUFFIXES, ".zip", ".kmz")
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_FORMATS = "a GeoPackage, a shapefile (.shp or zipped), GeoJSON, KML or FlatGeobuf"
_RING_DEPTHS = {"Polygon": 1, "MultiPolygon": 2}  # of the lists around a ring in GeoJSON
_OTHER_GEOMETRIES = ("Point", "MultiPoint", "LineString", "MultiLineString", "GeometryCollection")


@dataclass(frozen=True)
class Source:
    name: str
    """What GDAL opens."""
    format: str
    crs: str | None = None
    """The system that the file states, where GDAL is not to be asked for it."""


def gdal_sources(path: Path, scratch: Path, label: object) -> list[Source]:
    """One, or those in a zip. `scratch` is an empty folder for copies, and `label` names the file in errors."""
    try:
        with path.open("rb") as file:
            head = file.read(100)
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror}.") from error
    suffix = path.suffix.lower()
    if head.startswith(b"PK\3\4"):
        return _in_zip(path, scratch)
    if head.startswith(b"\0\0\x27\x0a"):
        return [_shapefile(path, scratch)]
    if head.startswith(b"SQLite format 3\0") and head[68:70] == b"GP":
        return [Source(str(_plainly_named(path, ".gpkg", scratch)), "GeoPackage")]
    if head.startswith(b"fgb\3"):
        return [Source(str(_plainly_named(path, ".fgb", scratch)), "FlatGeobuf")]
    if kind := {".shp": "shapefile", ".gpkg": "GeoPackage", ".fgb": "FlatGeobuf", ".zip": "zip"}.get(suffix):
        raise InputError(f"{label} is damaged, or is no {kind}; check that it was copied whole.")
    is_xml = head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")
    return [_kml(path, scratch, label) if is_xml else _geojson(path, scratch, label)]


def _in_zip(path: Path, scratch: Path) -> list[Source]:
    sources = []
    with open_zip(path) as archive:
        members = {
            PurePosixPath(name): info
            for name, info in checked_members(path, archive).items()
            if not PurePosixPath(name).name.startswith(".")  # macOS adds such a file for each
        }
        mains = [name for name in members if name.suffix.lower() in _UNZIPPED_SUFFIXES]
        # A .json beside another format describes the delivery.
        for number, main in enumerate([name for name in mains if name.suffix.lower() != ".json"] or mains):
            (folder := scratch / str(number)).mkdir()
            stem = re.sub(r"[^\w -]", "_", main.stem)
            for name, info in members.items():
                if name == main or (
                    name.with_suffix(main.suffix) == main and name.suffix.lower() in SHAPEFILE_PARTS
                ):
                    with (
                        archive.open(info) as packed,
                        (folder / (stem + name.suffix.lower())).open("wb") as copy,
                    ):
                        shutil.copyfileobj(packed, copy)
            if not zipfile.is_zipfile(unpacked := folder / (stem + main.suffix.lower())):
                (copies := folder / "copies").mkdir()
                sources += gdal_sources(unpacked, copies, f"{main} in {path}")
    if not sources:
        raise InputError(f"The zip {path} holds no file of polygons; give {_FORMATS}.")
    return sources


def beside(path: Path, suffix: str) -> Path | None:
    """Another part of the same file, with its suffix in either letter case."""
    return next(
        (part for case in (suffix, suffix.upper()) if (part := path.with_suffix(case)).is_file()), None
    )


def _shapefile(path: Path, scratch: Path) -> Source:
    has_index = beside(path, ".shx") is not None
    opened = _plainly_named(path, ".shp", scratch, always=not has_index)
    if not has_index:
        _write_index(opened)
    projection = beside(path, ".prj")
    crs = decode(read_bytes(projection), projection, "latin-1").strip() if projection else ""
    return Source(str(opened), "shapefile", crs or None)


def _plainly_named(path: Path, suffix: str, scratch: Path, *, always: bool = False) -> Path:
    """pyogrio takes a name for a web address, in which some characters have a meaning. Such a file gets a link."""
    path = path.absolute()
    if not always and path.suffix.lower() == suffix and not re.search("[!;?#\ud800-\udfff]", str(path)):
        return path
    parts = {suffix: path} | {other: beside(path, other) for other in (*SHAPEFILE_PARTS, f"{suffix}-wal")}
    for other, part in parts.items():
        if part:
            link = scratch / f"layer{other}"
            with suppress(OSError):  # Windows allows links only to some users
                link.symlink_to(part)
            if not link.exists():
                shutil.copyfile(part, link)
    return scratch / f"layer{suffix}"


def _write_index(shapes: Path) -> None:
    """GDAL needs the .shx, which lists each record's offset and length in 16-bit words."""
    entries = []
    with shapes.open("rb") as file:
        header = file.read(100)
        while len(record := file.read(8)) == 8:
            length = struct.unpack(">II", record)[1]
            entries.append(struct.pack(">II", (file.tell() - 8) // 2, length))
            file.seek(2 * length, 1)
    size = struct.pack(">I", 50 + 4 * len(entries))
    shapes.with_suffix(".shx").write_bytes(header[:24] + size + header[28:] + b"".join(entries))


def _kml(path: Path, scratch: Path, label: object) -> Source:
    root = parse_xml(read_bytes(path), label)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "kml":
        raise InputError(f"{label} is XML, but not KML; give {_FORMATS}.")
    for element in root.iterfind(".//LinearRing/coordinates"):
        points = [point.split(",") for point in re.sub(r"\s*,\s*", ",", element.text or "").split()]
        try:
            element.text = " ".join(f"{east},{north}" for east, north in _rings(points, 0))
        except ValueError as error:
            raise InputError(
                f"{label} is not sound KML ({str(error)[:100]}); check its coordinates."
            ) from None
    root.set("xmlns", "http://www.opengis.net/kml/2.2")
    ElementTree.ElementTree(root).write(scratch / "layer.kml", "utf-8", xml_declaration=True)
    return Source(str(scratch / "layer.kml"), "KML")


def _geojson(path: Path, scratch: Path, label: object) -> Source:
    document = read_json(path, _FORMATS)
    try:
        kind = document["type"]
        features = document["features"] if kind == "FeatureCollection" else [document]
        if kind not in ("FeatureCollection", "Feature"):
            features = [{"geometry": document}]
        crs = document["crs"]["properties"]["name"] if document.get("crs") else None
        clean = [
            {
                "type": "Feature",
                "properties": dict(each.get("properties") or {}),
                "geometry": _checked(geometry),
            }
            for each in features
            if (geometry := each.get("geometry"))
        ]
        text = json.dumps({"type": "FeatureCollection", "features": clean})
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{label} is not sound GeoJSON ({type(error).__name__}: {str(error)[:100]}); check its coordinates."
        ) from error
    (scratch / "layer.geojson").write_text(text, "ascii")
    return Source(f"GeoJSON:{scratch / 'layer.geojson'}", "GeoJSON", None if crs is None else str(crs))


def _checked(geometry: dict[str, Any]) -> dict[str, Any]:
    """The geometry without any `crs` of its own, which could name a web address."""
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return {"type": kind, "geometries": [_checked(part) for part in geometry["geometries"]]}
    if kind not in (*_RING_DEPTHS, *_OTHER_GEOMETRIES):
        raise ValueError(f"{kind!r} is no type of geometry")
    coordinates = geometry["coordinates"]
    return {
        "type": kind,
        "coordinates": _rings(coordinates, _RING_DEPTHS[kind]) if kind in _RING_DEPTHS else coordinates,
    }


def _rings(nested: list[Any], depth: int) -> list[Any]:
    if depth:
        return [_rings(part, depth - 1) for part in nested]
    points = np.array([point[:2] for point in nested], float)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3:
        raise ValueError("a ring needs three or more pairs of numbers")
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a number")
    return list(points.tolist())
