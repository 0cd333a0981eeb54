"""Opening a product of any format."""

import os
from pathlib import Path

from snap_ops.errors import InputError
from snap_ops.formats.dimap.reader import read_dimap
from snap_ops.formats.envi import reader as envi
from snap_ops.formats.foreign import folder_names, refuse_foreign
from snap_ops.formats.geotiff.reader import read_geotiff
from snap_ops.formats.raster.folder import polarisation_files, read_folder
from snap_ops.formats.raster.reader import read_raster
from snap_ops.formats.safe.container import MANIFEST, Folder, Zip
from snap_ops.formats.safe.reader import read_safe
from snap_ops.paths import user_path
from snap_ops.product.bands.naming import with_labels
from snap_ops.product.model import Product

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NETCDF_SIGNATURES = (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")
_FORMATS = (
    "a Sentinel-1 SAFE (folder, manifest.safe or zip), a BEAM-DIMAP .dim, NetCDF, Zarr "
    "or any raster that GDAL reads"
)


def open_product(path: str | os.PathLike[str]) -> Product:
    """Open a product. Pixels are read when they are asked for.

    Parameters
    ----------
    path : str or path
        A Sentinel-1 SAFE (folder, manifest or zip), BEAM-DIMAP, NetCDF, Zarr or any raster that GDAL reads. A
        folder of ENVI files, or with a GeoTIFF for each polarisation, is one product.

    Returns
    -------
    Product
        Its bands, each in its own `unit`, with the geocoding and the metadata.

    Raises
    ------
    InputError
        If the product is damaged, or of no known format.

    Examples
    --------
    >>> import snap_ops
    >>> from snap_ops.simulate import SeaScene, simulate_grd
    >>> scene = simulate_grd(SeaScene(width=400, height=300), "scenes").path
    >>> product = snap_ops.open_product(scene)
    >>> product.band("Amplitude_HV").unit, product.read("Amplitude_HV", (100, 50, 64, 32)).shape
    ('amplitude', (32, 64))
    """
    path = user_path(path)
    try:
        return _open_folder(path) if path.is_dir() else with_labels(_open_file(path), path.stem)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror or error}.") from error


def is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (".zgroup", ".zarray", "zarr.json"))


def _open_folder(path: Path) -> Product:
    """Choose a reader by the files that a folder holds."""
    if (path / MANIFEST).is_file():
        return read_safe(Folder(path))
    nested = list(path.glob(f"*/{MANIFEST}"))
    if len(nested) == 1:  # Windows unzips a product into a further folder
        return read_safe(Folder(nested[0].parent))
    if path.suffix == ".data" and path.with_suffix(".dim").is_file():
        return read_dimap(path.with_suffix(".dim"))
    if headers := envi.headers_in(path):
        return envi.read_envi(path.resolve().name, headers)
    if files := polarisation_files(path):
        return read_folder(path, files)
    if is_zarr(path):
        from snap_ops.formats.zarr.reader import read_zarr

        return with_labels(read_zarr(path), path.stem)
    if (path / "hdr.adf").is_file():
        return with_labels(read_raster(path), path.stem)
    refuse_foreign(path, folder_names(path))
    raise InputError(f"The folder {path} is not one product; give {_FORMATS}.")


def _open_file(path: Path) -> Product:
    """Choose a reader by a file's first four bytes and its name."""
    with path.open("rb") as file:
        signature = file.read(4)
    suffix = path.suffix.lower()
    if path.name == MANIFEST:
        return read_safe(Folder(path.parent))
    if suffix == ".dim":
        return read_dimap(path)
    if signature == b"PK\3\4" or (suffix == ".zip" and signature not in _TIFF_SIGNATURES):
        return read_safe(Zip(path))
    if suffix in (".shp", ".geojson", ".kml", ".fgb"):
        raise InputError(f"{path} holds vectors, not an image; give it as a parameter such as shorelineFile.")
    if signature in _TIFF_SIGNATURES or suffix in (".tif", ".tiff"):
        return read_geotiff(path)
    if signature in _NETCDF_SIGNATURES:
        from snap_ops.formats.netcdf.reader import read_netcdf  # xarray is slow to import

        return read_netcdf(path)
    # A PNG or JPEG quick-look may share its name with the ENVI header of another file.
    is_picture = signature.startswith((b"\x89PNG", b"\xff\xd8\xff"))
    if not is_picture and (header := envi.header_of(path)):
        if envi.is_plain(header):
            return envi.read_envi(path.stem, [header])
        if suffix == ".hdr":
            return envi.read_with_gdal(header)
    try:
        return read_raster(path)
    except InputError as error:
        if "not recognized as" not in str(error):
            raise
    refuse_foreign(path, [path.name])
    raise InputError(f"{path} is not a product that can be read; give {_FORMATS}.")
