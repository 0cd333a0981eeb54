"""The formats that the built-in engine writes. To add one, write its class and list it in `FORMATS`."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from pathlib import Path
from typing import ClassVar

from snap_ops.formats.sink import Sink
from snap_ops.product.model import Product


class OutputFormat(ABC):
    """A file format and its writer. Writers are imported only when used, since most need a large library."""

    name: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]]
    """The first suffix is added to a target that has none."""
    snap_names: ClassVar[tuple[str, ...]] = ()
    """With the SNAP engine, SNAP writes the formats of these names itself. Others are converted from BEAM-DIMAP."""
    is_cloud_optimised_as_map: ClassVar[bool] = False
    """Whether a map made with the option `crs` is written as a cloud-optimised GeoTIFF, not by `writer`."""

    @abstractmethod
    def writer(self, product: Product, path: Path) -> AbstractContextManager[Sink]:
        """Open a writer. It must use `atomic.staged`, so that the file appears only if the whole run succeeds."""

    def folders(self, path: Path) -> list[Path]:
        """The folders beside the file that writing replaces."""
        return []

    def check(self, path: Path) -> None:  # noqa: B027
        """Refuse a target that cannot be written, before any work is done."""


class Dimap(OutputFormat):
    name = "BEAM-DIMAP"
    suffixes = (".dim",)
    snap_names = (name,)

    def writer(self, product: Product, path: Path) -> AbstractContextManager[Sink]:
        from snap_ops.formats.dimap.writer import dimap_writer

        return dimap_writer(product, path)

    def folders(self, path: Path) -> list[Path]:
        return [path.with_suffix(".data")]

    def check(self, path: Path) -> None:
        from snap_ops.formats.dimap.writer import check_data_folder

        check_data_folder(path)


class GeoTiff(OutputFormat):
    """Our writer is used with the SNAP engine too, because GDAL finds no band names in SNAP's own GeoTIFF."""

    name = "GeoTIFF"
    suffixes = (".tif", ".tiff")
    is_cloud_optimised_as_map = True

    def writer(self, product: Product, path: Path) -> AbstractContextManager[Sink]:
        from snap_ops.formats.geotiff.writer import geotiff_writer

        return geotiff_writer(product, path, big=isinstance(self, BigTiff))


class BigTiff(GeoTiff):
    name = "GeoTIFF-BigTIFF"


class NetCdf(OutputFormat):
    name = "NetCDF"
    suffixes = (".nc",)
    snap_names = ("NetCDF4-CF", "NetCDF4-BEAM", "NetCDF-CF", "NetCDF-BEAM")

    def writer(self, product: Product, path: Path) -> AbstractContextManager[Sink]:
        from snap_ops.formats.netcdf.writer import netcdf_writer

        return netcdf_writer(product, path)


class QuickLook(OutputFormat):
    name = "PNG"
    suffixes = (".png",)

    def writer(self, product: Product, path: Path) -> AbstractContextManager[Sink]:
        from snap_ops.report.quicklook import quicklook_writer

        return quicklook_writer(product, path)


FORMATS: list[OutputFormat] = [Dimap(), GeoTiff(), BigTiff(), NetCdf(), QuickLook()]


def find_format(name: str) -> OutputFormat | None:
    """The format with this name, ours or SNAP's, in any letter case. None if only SNAP knows the format."""
    for output_format in FORMATS:
        known_names = (output_format.name, *output_format.snap_names)
        if name.lower() in map(str.lower, known_names):
            return output_format
    return None


def formats_of(path: Path) -> list[OutputFormat]:
    """The formats that use this file's suffix."""
    return [each for each in FORMATS if path.suffix.lower() in each.suffixes]
