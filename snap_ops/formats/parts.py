"""All the files that an input or a side file consists of."""

from contextlib import suppress
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.formats.raster.reader import vrt_sources
from snap_ops.formats.vector.sources import SHAPEFILE_PARTS, beside

_APPENDED = (".aux.xml", ".msk", "-wal")  # GDAL's tags and mask, and SQLite's edits that are not yet merged
_WORLD_FILES = (".tfw", ".tifw", ".wld", ".pgw", ".jgw", ".prj")


def side_parts(path: Path) -> list[Path]:
    """The files beside a raster or a vector file that are read with it, and those that a VRT names."""
    if not path.is_file():
        return []
    parts = _beside(path)
    with suppress(InputError):  # the scene then fails by itself, with this message
        parts += [part for source in vrt_sources(path) for part in (source, *_beside(source))]
    return parts


def _beside(path: Path) -> list[Path]:
    suffixes = SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else _WORLD_FILES
    parts = [part for suffix in suffixes if (part := beside(path, suffix))]
    appended = (path.with_name(path.name + ending) for ending in _APPENDED)
    return parts + [part for part in appended if part.is_file() and part.stat().st_size]


def edge_file(shapefile: Path) -> Path:
    """A shapefile holds one kind of geometry, so a chart's ice edge gets one of its own."""
    return shapefile.with_name(f"{shapefile.stem}_edge.shp")


def written_parts(path: Path) -> list[Path]:
    """The further files that come and go with a side file. A GIS would apply an earlier index or journal to it."""
    if path.suffix.lower() == ".shp":
        suffixes = (*SHAPEFILE_PARTS, ".qix", ".sbn", ".sbx")
        return [
            edge_file(path),
            *(main.with_suffix(suffix) for main in (path, edge_file(path)) for suffix in suffixes),
        ]
    if path.suffix.lower() == ".gpkg":
        return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]
    return []
