"""Writing side files atomically. A side file is one that an operator writes beside its product, such as a report."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.formats.files.atomic import staged, write_together
from snap_ops.formats.parts import written_parts
from snap_ops.operators.contract import Operator

# Formats that a user may expect for polygons or a picture, but that are not written.
_UNSUPPORTED_SUFFIXES = (
    ".kml", ".kmz", ".gml", ".fgb", ".zip", ".jpg", ".jpeg", ".pdf", ".svg", ".tif", ".tiff", ".nc",
)  # fmt: skip


def check_map_files(polygons: Path | None, picture: Path | None) -> None:
    """Refuse a suffix that promises a format in which the polygons or the picture are not written."""
    if polygons and polygons.suffix.lower() in _UNSUPPORTED_SUFFIXES:
        raise InputError(f"The polygons cannot be written as {polygons.name}; use .geojson, .gpkg or .shp.")
    if picture and picture.suffix.lower() in (*_UNSUPPORTED_SUFFIXES, ".shp", ".gpkg"):
        raise InputError(f"The file {picture.name} would hold PNG; give it the suffix .png.")


def staged_side_file(path: Path) -> AbstractContextManager[Path]:
    """Yield a hidden draft of a side file. On success it replaces the file and its parts, such as a .dbf."""
    return staged(path, [part.name for part in written_parts(path)])


@contextmanager
def staging(operator: Operator, drafts: Mapping[str, str] | None = None) -> Iterator[None]:
    """Point an operator's output-file parameters at hidden drafts, which replace the real files on success.

    The host runs `analyse` inside this block, so that any operator's side files appear whole or not at all.
    `drafts` maps a side file's path to its draft, where another process has already made one.
    """
    paths = {
        parameter.name: operator.values[parameter.name]
        for parameter in operator.parameters()
        if parameter.kind == "file" and operator.values[parameter.name]
    }
    with write_together(paths.values()), ExitStack() as stack:
        stack.callback(operator.values.update, paths)
        for name, path in paths.items():
            draft = (drafts or {}).get(str(path))
            operator.values[name] = Path(draft) if draft else stack.enter_context(staged_side_file(path))
        yield
