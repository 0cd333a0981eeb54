"""Running an operator's analysis so that its side files appear whole, and replace the earlier ones."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.formats.files.atomic import staged, together
from snap_ops.formats.parts import written_parts
from snap_ops.operators.contract import Operator

_UNWRITTEN_SUFFIXES = (
    ".kml", ".kmz", ".gml", ".fgb", ".zip", ".jpg", ".jpeg", ".pdf", ".svg", ".tif", ".tiff", ".nc",
)  # fmt: skip


def check_map_files(polygons: Path | None, picture: Path | None) -> None:
    """Refuse a suffix that promises a format in which the polygons or the picture are not written."""
    if polygons and polygons.suffix.lower() in _UNWRITTEN_SUFFIXES:
        raise InputError(f"The polygons cannot be written as {polygons.name}; use .geojson, .gpkg or .shp.")
    if picture and picture.suffix.lower() in (*_UNWRITTEN_SUFFIXES, ".shp", ".gpkg"):
        raise InputError(f"The file {picture.name} would hold PNG; give it the suffix .png.")


def staged_side_file(path: Path) -> AbstractContextManager[Path]:
    return staged(path, [part.name for part in written_parts(path)])


@contextmanager
def staging(operator: Operator, drafts: Mapping[str, str] | None = None) -> Iterator[None]:
    """Meanwhile its file parameters name hidden drafts, so this also holds for another package's operators.

    `drafts` has those that another process has already staged, by their files' paths.
    """
    paths = {
        parameter.name: operator.values[parameter.name]
        for parameter in operator.parameters()
        if parameter.kind == "file" and operator.values[parameter.name]
    }
    with together(paths.values()), ExitStack() as stack:
        stack.callback(operator.values.update, paths)
        for name, path in paths.items():
            draft = (drafts or {}).get(str(path))
            operator.values[name] = Path(draft) if draft else stack.enter_context(staged_side_file(path))
        yield
