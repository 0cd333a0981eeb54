"""Which file a Write node makes, and in which format."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from snap_ops.errors import InputError, listing
from snap_ops.formats.sink import Sink
from snap_ops.paths import user_path
from snap_ops.product.model import Product

DIMAP, GEOTIFF, BIGTIFF, PNG = "BEAM-DIMAP", "GeoTIFF", "GeoTIFF-BigTIFF", "PNG"
SUFFIXES = {DIMAP: (".dim",), GEOTIFF: (".tif", ".tiff"), BIGTIFF: (".tif", ".tiff"), PNG: (".png",)}


@dataclass(frozen=True)
class Target:
    """`format` is one of `SUFFIXES`, or a name that only SNAP knows."""

    path: Path
    format: str

    @classmethod
    def choose(cls, file: str, in_graph: str = "", forced: str = "", usual: str = DIMAP) -> "Target":
        """`forced` (the -f flag) outranks the file's suffix, which outranks the graph's formatName."""
        path = user_path(file)
        if not path.name or os.path.isdir(path) or file.endswith(("/", "\\")):  # noqa: PTH112
            raise InputError(f"The target {file!r} is a folder or empty; give a file name.")
        in_graph, forced = (
            next((k for k in SUFFIXES if k.lower() == n.lower()), n) for n in (in_graph, forced)
        )
        fitting = [name for name, suffixes in SUFFIXES.items() if path.suffix.lower() in suffixes]
        if forced in SUFFIXES and fitting and forced not in fitting:
            raise InputError(f"The format {forced} does not fit the target {file}; change one of them.")
        name = forced or (fitting[0] if fitting and in_graph not in fitting else in_graph)
        if not name and path.suffix[1:].isalpha():
            raise InputError(
                f"The target {file} has an unknown suffix; use .tif, .dim or .png, or give -f FORMAT."
            )
        name = name or usual
        if name in SUFFIXES and not fitting:
            path = path.with_name(path.name + SUFFIXES[name][0])
        return cls(path, name)

    def check_format(self) -> None:
        if self.format not in SUFFIXES:
            raise InputError(
                f"The built-in engine writes {listing(SUFFIXES)}; {self.format} needs --engine snap."
            )

    def check_builtin(self) -> None:
        from snap_ops.formats.dimap.writer import check_data_folder
        from snap_ops.formats.files.atomic import check_target

        self.check_format()
        check_target(self.path)
        if self.format == DIMAP:
            check_data_folder(self.path)

    def open(self, product: Product) -> AbstractContextManager[Sink]:
        """A writer. The file appears only if it closes without an error."""
        from snap_ops.formats.dimap.writer import dimap_writer
        from snap_ops.formats.geotiff.writer import geotiff_writer
        from snap_ops.report.quicklook import quicklook_writer

        if self.format == DIMAP:
            return dimap_writer(product, self.path)
        if self.format == PNG:
            return quicklook_writer(product, self.path)
        return geotiff_writer(product, self.path, big=self.format == BIGTIFF)
