"""The formats that the built-in engine writes. To add one, write its class and list it in `FORMATS`."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from pathlib import Path
from typing import ClassVar

from snap_ops.formats.sink import Sink
from snap_ops.product.model import Product


class OutputFormat(ABC):
    """The writers are imported when they are used, since most need a large library."""

    name: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]]
    """The first is added to a target that has none."""
    snap_names: ClassVar[tuple[str, ...]] = ()
    """The names under which SNAP is left to write the file itself. Otherwise we convert its BEAM-DIMAP."""
    is_cloud_optimised_as_map: ClassVar[bool] = False

    @abstractmethod
    def writer(self, product: Product, path: Path) -> AbstractContextManager[Sink]:
        """It must write through `atomic.staged`, so that the file appears only if all of the run succeeds."""

    def folders(self, path: Path) -> list[Path]:
        """The folders beside the file that writing replaces."""
        return []

    def check(self, path: Path) -> None:  # noqa: B027
        """Refuse a target before any work is done."""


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
    """SNAP is not left to write it, because GDAL finds no band names in SNAP's GeoTIFF."""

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
    """By our name or one of SNAP's, in any letter case. It is None for a format that only SNAP knows."""
    return next(
        (each for each in FORMATS if name.lower() in map(str.lower, (each.name, *each.snap_names))), None
    )


def formats_of(path: Path) -> list[OutputFormat]:
    """Those that a file's suffix fits."""
    return [each for each in FORMATS if path.suffix.lower() in each.suffixes]
