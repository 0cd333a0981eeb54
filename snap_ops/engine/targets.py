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

DIMAP, GEOTIFF, PNG = Dimap.name, GeoTiff.name, QuickLook.name


@dataclass(frozen=True)
class Target:
    """`format` is the name of one of `FORMATS`, or a name that only SNAP knows."""

    path: Path
    format: str

    @classmethod
    def choose(cls, file: str, in_graph: str = "", forced: str = "", usual: str = DIMAP) -> "Target":
        """`forced` (the -f flag) outranks the file's suffix, which outranks the graph's formatName."""
        path = user_path(file)
        if not path.name or os.path.isdir(path) or file.endswith(("/", "\\")):  # noqa: PTH112
            raise InputError(f"The target {file!r} is a folder or empty; give a file name.")
        fitting = formats_of(path)
        if fitting and find_format(forced) not in (None, *fitting):
            raise InputError(f"The format {forced} does not fit the target {file}; change one of them.")
        name = forced or (fitting[0].name if fitting and find_format(in_graph) not in fitting else in_graph)
        if not name and path.suffix[1:].isalpha():
            suffixes = listing(dict.fromkeys(each.suffixes[0] for each in FORMATS))
            raise InputError(
                f"The target {file} has an unknown suffix; use one of {suffixes}, or give -f FORMAT."
            )
        name = name or usual
        if (known := find_format(name)) is None:
            return cls(path, name)
        spelled = next(each for each in (known.name, *known.snap_names) if each.lower() == name.lower())
        return cls(path if fitting else path.with_name(path.name + known.suffixes[0]), spelled)

    @property
    def is_builtin(self) -> bool:
        return find_format(self.format) is not None

    @property
    def is_left_to_snap(self) -> bool:
        """Whether SNAP writes the file itself when it runs the graph."""
        return not self.is_builtin or self.format in self.output_format().snap_names

    @property
    def folders(self) -> list[Path]:
        return self.output_format().folders(self.path) if self.is_builtin else []

    def output_format(self) -> OutputFormat:
        if (known := find_format(self.format)) is None:
            names = listing(each.name for each in FORMATS)
            raise InputError(f"The built-in engine writes {names}; {self.format} needs --engine snap.")
        return known

    def check_builtin(self) -> None:
        from snap_ops.formats.files.atomic import check_target

        known = self.output_format()
        check_target(self.path)
        known.check(self.path)

    def open(self, product: Product) -> AbstractContextManager[Sink]:
        """A writer. The file appears only if it closes without an error."""
        return self.output_format().writer(product, self.path)
