"""Opening a product of any format."""

import os
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.formats.dimap.reader import read_dimap
from snap_ops.formats.envi import reader as envi
from snap_ops.formats.geotiff.reader import read_geotiff
from snap_ops.formats.safe.container import MANIFEST, Folder, Zip
from snap_ops.formats.safe.reader import read_safe
from snap_ops.product.model import Product

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_FORMATS = "a Sentinel-1 SAFE (folder, manifest.safe or zip), a GeoTIFF, a BEAM-DIMAP .dim or an ENVI file"


def open_product(path: str | os.PathLike[str]) -> Product:
    """Open a Sentinel-1 SAFE, GeoTIFF, BEAM-DIMAP or ENVI product. Pixels are read only on request.

    A folder of ENVI files of one size is one product. Bad input raises `InputError`.
    """
    path = Path(path).expanduser()
    try:
        return _open_folder(path) if path.is_dir() else _open_file(path)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror or error}.") from error


def _open_folder(path: Path) -> Product:
    if (path / MANIFEST).is_file():
        return read_safe(Folder(path))
    if len(nested := list(path.glob(f"*/{MANIFEST}"))) == 1:  # as Windows unzips
        return read_safe(Folder(nested[0].parent))
    if path.suffix == ".data" and path.with_suffix(".dim").is_file():
        return read_dimap(path.with_suffix(".dim"))
    if headers := envi.headers_in(path):
        return envi.read_envi(path.resolve().name, headers)
    raise InputError(f"The folder {path} is not one product; give {_FORMATS}.")


def _open_file(path: Path) -> Product:
    with path.open("rb") as file:
        mark = file.read(4)
    suffix = path.suffix.lower()
    if path.name == MANIFEST:
        return read_safe(Folder(path.parent))
    if suffix == ".dim":
        return read_dimap(path)
    if mark == b"PK\3\4" or (suffix == ".zip" and mark not in _TIFF_MARKS):
        return read_safe(Zip(path))
    if mark in _TIFF_MARKS or suffix in (".tif", ".tiff"):
        return read_geotiff(path)
    if header := envi.header_of(path):
        return envi.read_envi(path.stem, [header])
    raise InputError(f"{path} is not a product that can be read; give {_FORMATS}.")
