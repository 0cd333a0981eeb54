"""Listing the companion files that belong to an input or an output, such as the parts of a shapefile."""

from contextlib import suppress
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.formats.raster.reader import vrt_sources
from snap_ops.formats.vector.sources import SHAPEFILE_PARTS, beside

# Endings that follow a file's whole name: GDAL's tags and mask, and SQLite's edits that are not yet merged.
_APPENDED = (".aux.xml", ".msk", "-wal")
_WORLD_FILES = (".tfw", ".tifw", ".wld", ".pgw", ".jgw", ".prj")


def side_parts(path: Path) -> list[Path]:
    """Return the files that are read together with a raster or a vector file, including those that a VRT names."""
    if not path.is_file():
        return []
    parts = _beside(path)
    with suppress(InputError):  # opening the scene will report the same error
        parts += [part for source in vrt_sources(path) for part in (source, *_beside(source))]
    return parts


def _beside(path: Path) -> list[Path]:
    suffixes = SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else _WORLD_FILES
    parts = [part for suffix in suffixes if (part := beside(path, suffix))]
    appended = (path.with_name(path.name + ending) for ending in _APPENDED)
    return parts + [part for part in appended if part.is_file() and part.stat().st_size]


def edge_file(shapefile: Path) -> Path:
    """Return the path of a chart's ice edge. It needs its own shapefile, as each holds one kind of geometry."""
    return shapefile.with_name(f"{shapefile.stem}_edge.shp")


def written_parts(path: Path) -> list[Path]:
    """Return the companion files that are replaced or removed when a vector file is written.

    They include spatial indexes and journals, because a GIS would apply outdated ones to the new file.
    """
    if path.suffix.lower() == ".shp":
        suffixes = (*SHAPEFILE_PARTS, ".qix", ".sbn", ".sbx")
        edge = edge_file(path)
        parts = [edge]
        for shapefile in (path, edge):
            parts += [shapefile.with_suffix(suffix) for suffix in suffixes]
        return parts
    if path.suffix.lower() == ".gpkg":
        return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]
    return []
