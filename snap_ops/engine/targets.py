"""Which file a Write node makes, and in which format."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from snap_ops.engine.output_formats import (
    FORMATS,
    Dimap,
    GeoTiff,
    OutputFormat,
    QuickLook,
    find_format,
    formats_of,
)
from snap_ops.errors import InputError, listing
from snap_ops.formats.sink import Sink
from snap_ops.paths import user_path
from snap_ops.product.model import Product

DIMAP = Dimap.name
GEOTIFF = GeoTiff.name
PNG = QuickLook.name


@dataclass(frozen=True)
class Target:
    """A file to write. `format` is the name of one of `FORMATS`, or a name that only SNAP knows."""

    path: Path
    format: str

    @classmethod
    def choose(cls, file: str, in_graph: str = "", forced: str = "", usual: str = DIMAP) -> "Target":
        """Choose the format of a file, and add that format's suffix if the file has none that fits.

        The first of these that names a format decides: `forced` (the -f flag), the file's suffix, `in_graph` (the
        Write node's formatName), and `usual`.
        """
        path = user_path(file)
        if not path.name or os.path.isdir(path) or file.endswith(("/", "\\")):  # noqa: PTH112
            raise InputError(f"The target {file!r} is a folder or empty; give a file name.")
        fitting = formats_of(path)
        if fitting and find_format(forced) not in (None, *fitting):
            raise InputError(f"The format {forced} does not fit the target {file}; change one of them.")
        if forced:
            name = forced
        elif fitting and find_format(in_graph) not in fitting:
            name = fitting[0].name
        else:
            name = in_graph  # it may choose among the formats of one suffix, such as GeoTIFF-BigTIFF
        if not name and path.suffix[1:].isalpha():
            suffixes = listing(dict.fromkeys(each.suffixes[0] for each in FORMATS))
            raise InputError(
                f"The target {file} has an unknown suffix; use one of {suffixes}, or give -f FORMAT."
            )
        name = name or usual
        known = find_format(name)
        if known is None:
            return cls(path, name)
        if not fitting:
            path = path.with_name(path.name + known.suffixes[0])
        spelling = next(each for each in (known.name, *known.snap_names) if each.lower() == name.lower())
        return cls(path, spelling)

    @property
    def is_builtin(self) -> bool:
        """Whether the built-in engine can write this format."""
        return find_format(self.format) is not None

    @property
    def is_left_to_snap(self) -> bool:
        """Whether SNAP writes the file itself when it runs the graph."""
        return not self.is_builtin or self.format in self.output_format().snap_names

    @property
    def folders(self) -> list[Path]:
        """The folders beside the file that writing replaces."""
        return self.output_format().folders(self.path) if self.is_builtin else []

    def output_format(self) -> OutputFormat:
        """The built-in format. One that only SNAP knows is refused."""
        if (known := find_format(self.format)) is None:
            names = listing(each.name for each in FORMATS)
            raise InputError(f"The built-in engine writes {names}; {self.format} needs --engine snap.")
        return known

    def check_builtin(self) -> None:
        """Refuse a format or a path that the built-in engine cannot write."""
        from snap_ops.formats.files.atomic import check_target

        known = self.output_format()
        check_target(self.path)
        known.check(self.path)

    def open(self, product: Product) -> AbstractContextManager[Sink]:
        """Open a writer for the product. The file appears only if the writer closes without an error."""
        return self.output_format().writer(product, self.path)
