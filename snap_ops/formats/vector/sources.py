"""Prepares a local vector file so that GDAL can open it safely.

GDAL picks its driver by a file's content, and some of its drivers fetch data from a server. So the format is
recognised here first. Text formats are checked and copied as UTF-8, because GDAL silently skips what it cannot parse.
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
_BINARY_FORMATS = {".shp": "shapefile", ".gpkg": "GeoPackage", ".fgb": "FlatGeobuf", ".zip": "zip"}
_RING_DEPTHS = {"Polygon": 1, "MultiPolygon": 2}  # the number of nested lists around a ring in GeoJSON
_OTHER_GEOMETRIES = ("Point", "MultiPoint", "LineString", "MultiLineString", "GeometryCollection")


@dataclass(frozen=True)
class Source:
    """A vector file that is ready for GDAL."""

    name: str
    """The path to give to GDAL, which may start with the name of a driver."""
    format: str
    crs: str | None = None
    """The coordinate system that the file states, for the formats in which GDAL's answer cannot be trusted."""


def gdal_sources(path: Path, scratch: Path, label: object) -> list[Source]:
    """Recognise a file by its first bytes, and return its source, or the sources in it if it is a zip.

    `scratch` is an empty folder for copies, and `label` names the file in errors.
    """
    try:
        with path.open("rb") as file:
            head = file.read(100)
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror}.") from error
    suffix = path.suffix.lower()
    if head.startswith(b"PK\3\4"):
        return _in_zip(path, scratch)
    if head.startswith(b"\0\0\x27\x0a"):  # a shapefile's code, 9994
        return [_shapefile(path, scratch)]
    if head.startswith(b"SQLite format 3\0") and head[68:70] == b"GP":
        return [Source(str(_safely_named(path, ".gpkg", scratch)), "GeoPackage")]
    if head.startswith(b"fgb\3"):
        return [Source(str(_safely_named(path, ".fgb", scratch)), "FlatGeobuf")]
    if kind := _BINARY_FORMATS.get(suffix):
        raise InputError(f"{label} is damaged, or is no {kind}; check that it was copied whole.")
    # A byte-order mark and white space may come before the first tag.
    is_xml = head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")
    return [_kml(path, scratch, label) if is_xml else _geojson(path, scratch, label)]


def _in_zip(path: Path, scratch: Path) -> list[Source]:
    """Unpack each vector file of a zip, with its sidecar files, into a folder of its own."""
    sources = []
    with open_zip(path) as archive:
        members = {
            PurePosixPath(name): info
            for name, info in checked_members(path, archive).items()
            if not PurePosixPath(name).name.startswith(".")  # macOS adds such a file for each
        }
        vector_files = [name for name in members if name.suffix.lower() in _UNZIPPED_SUFFIXES]
        # A .json beside a file of another format is only a description of the delivery.
        mains = [name for name in vector_files if name.suffix.lower() != ".json"] or vector_files
        for number, main in enumerate(mains):
            folder = scratch / str(number)
            folder.mkdir()
            stem = re.sub(r"[^\w -]", "_", main.stem)
            for name, info in members.items():
                if name == main or _is_sidecar(name, main):
                    copy_path = folder / (stem + name.suffix.lower())
                    with archive.open(info) as packed, copy_path.open("wb") as copy:
                        shutil.copyfileobj(packed, copy)
            unpacked = folder / (stem + main.suffix.lower())
            if not zipfile.is_zipfile(unpacked):  # a zip inside a zip is not opened
                copies = folder / "copies"
                copies.mkdir()
                sources += gdal_sources(unpacked, copies, f"{main} in {path}")
    if not sources:
        raise InputError(f"The zip {path} holds no file of polygons; give {_FORMATS}.")
    return sources


def _is_sidecar(name: PurePosixPath, main: PurePosixPath) -> bool:
    return name.with_suffix(main.suffix) == main and name.suffix.lower() in SHAPEFILE_PARTS


def beside(path: Path, suffix: str) -> Path | None:
    """The sidecar file of `path` that has this suffix in lower or upper case, or None if there is none."""
    for spelling in (suffix, suffix.upper()):
        sidecar = path.with_suffix(spelling)
        if sidecar.is_file():
            return sidecar
    return None


def _shapefile(path: Path, scratch: Path) -> Source:
    has_index = beside(path, ".shx") is not None
    opened = _safely_named(path, ".shp", scratch, always=not has_index)
    if not has_index:
        _write_index(opened)
    projection = beside(path, ".prj")
    crs = decode(read_bytes(projection), projection, "latin-1").strip() if projection else ""
    return Source(str(opened), "shapefile", crs or None)


def _safely_named(path: Path, suffix: str, scratch: Path, *, always: bool = False) -> Path:
    """A path that pyogrio reads correctly: the file's own, or else that of a link to it in `scratch`.

    pyogrio parses a path as a URL, in which some characters have a meaning. `always` asks for the link in any case.
    """
    path = path.absolute()
    has_special_characters = re.search("[!;?#\ud800-\udfff]", str(path))
    if not always and path.suffix.lower() == suffix and not has_special_characters:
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
    """Rebuild a missing .shx, which GDAL needs. It lists each record's offset and length in 16-bit words."""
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
    """A copy of a KML file in which the rings are checked and the namespace is the standard one."""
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
    """A copy of a GeoJSON file as a FeatureCollection of checked geometries."""
    document = read_json(path, _FORMATS)
    try:
        kind = document["type"]
        if kind == "FeatureCollection":
            features = document["features"]
        elif kind == "Feature":
            features = [document]
        else:  # a bare geometry
            features = [{"geometry": document}]
        crs = document["crs"]["properties"]["name"] if document.get("crs") else None
        clean = []
        for feature in features:
            if geometry := feature.get("geometry"):
                properties = dict(feature.get("properties") or {})
                clean.append({"type": "Feature", "properties": properties, "geometry": _checked(geometry)})
        text = json.dumps({"type": "FeatureCollection", "features": clean})
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{label} is not sound GeoJSON ({type(error).__name__}: {str(error)[:100]}); check its coordinates."
        ) from error
    (scratch / "layer.geojson").write_text(text, "ascii")
    return Source(f"GeoJSON:{scratch / 'layer.geojson'}", "GeoJSON", None if crs is None else str(crs))


def _checked(geometry: dict[str, Any]) -> dict[str, Any]:
    """The geometry with its rings checked, and without any `crs` of its own, which could name a web address."""
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return {"type": kind, "geometries": [_checked(part) for part in geometry["geometries"]]}
    if kind not in (*_RING_DEPTHS, *_OTHER_GEOMETRIES):
        raise ValueError(f"{kind!r} is no type of geometry")
    coordinates = geometry["coordinates"]
    if kind in _RING_DEPTHS:
        coordinates = _rings(coordinates, _RING_DEPTHS[kind])
    return {"type": kind, "coordinates": coordinates}


def _rings(nested: list[Any], depth: int) -> list[Any]:
    """Check the rings that lie `depth` lists deep, and reduce their points to x and y."""
    if depth:
        return [_rings(part, depth - 1) for part in nested]
    points = np.array([point[:2] for point in nested], float)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3:
        raise ValueError("a ring needs three or more pairs of numbers")
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a number")
    return list(points.tolist())
