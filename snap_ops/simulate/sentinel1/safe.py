"""The files of a SAFE product: the folder or zip itself, and the measurement TIFFs."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.errors import InputError

# GeoTIFF's tags, and TIFF's sample format for complex integers.
_TIE_POINTS = 33922
_GEO_KEYS = 34735
_COMPLEX_INTEGER = 5
_WGS84_KEYS = (1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326)
"""GeoTIFF's key directory for geographic coordinates in EPSG:4326, with pixels as areas."""


@contextmanager
def staged(target: Path, *, deflate: bool = False) -> Iterator[Path]:
    """An empty folder to fill, which then becomes `target`, a .SAFE or a .zip. A failure leaves nothing."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=target.parent, prefix=".simulating-")
    except OSError as error:
        raise InputError(
            f"Cannot write in {target.parent} ({error.strerror}); choose another folder."
        ) from None
    with scratch as name:
        product = Path(name) / f"{target.stem}.SAFE"
        product.mkdir()
        yield product
        if target.suffix == ".zip":
            product = _zipped(product, zipfile.ZIP_DEFLATED if deflate else zipfile.ZIP_STORED)
        elif target.is_dir():
            shutil.move(target, Path(name) / "replaced")
        product.replace(target)


def write_measurement(
    path: Path,
    shape: tuple[int, int],
    strips: Iterable[Array],
    tie_points: Array,
    *,
    is_complex: bool = False,
) -> None:
    """Write an uncompressed measurement TIFF of `shape` (lines, samples), with one line in each TIFF strip.

    `strips` yields blocks of rows from the top down. They hold amplitudes, or if `is_complex`, alternating real
    and imaginary parts. Each row of `tie_points` (line, pixel, latitude, longitude) becomes a ground control point.
    """
    import tifffile

    line, pixel, latitude, longitude = tie_points.T
    zero = np.zeros_like(line)
    points = np.column_stack([pixel, line, zero, longitude, latitude, zero]).ravel().tolist()
    path.parent.mkdir(parents=True, exist_ok=True)
    data_location = tifffile.imwrite(
        path,
        shape=shape,
        dtype="<i4" if is_complex else "<u2",
        byteorder="<",
        photometric="minisblack",
        rowsperstrip=1,
        metadata=None,
        software="snap-ops simulator",
        extratags=[
            (_TIE_POINTS, "d", len(points), points, True),
            (_GEO_KEYS, "H", len(_WGS84_KEYS), _WGS84_KEYS, True),
        ],
        returnoffset=True,
    )
    assert data_location is not None
    if is_complex:  # tifffile writes no complex integers
        with tifffile.TiffFile(path, mode="r+") as tiff:
            tiff.pages.first.tags["SampleFormat"].overwrite(_COMPLEX_INTEGER)
    with path.open("r+b") as file:
        file.seek(data_location[0])
        for strip in strips:
            file.write(np.ascontiguousarray(strip, "<i2" if is_complex else "<u2").data)


def _zipped(folder: Path, compression: int) -> Path:
    path = folder.with_suffix(".zip")
    with zipfile.ZipFile(path, "w", compression, compresslevel=1) as archive:
        for member in [folder, *sorted(folder.rglob("*"))]:
            archive.write(member, member.relative_to(folder.parent))
    return path
