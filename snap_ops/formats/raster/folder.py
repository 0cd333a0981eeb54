"""A folder with a GeoTIFF for each polarisation, as HyP3, openEO and the Planetary Computer deliver a scene."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from snap_ops.errors import InputError
from snap_ops.formats.geotiff.reader import read_geotiff
from snap_ops.product import units
from snap_ops.product.bands.naming import is_unnamed, name_from_file, polarisations_in, with_labels
from snap_ops.product.model import Band, Product

_POLARISATION = re.compile(r"(?i)(?<![a-z0-9])(hh|hv|vh|vv)(?![a-z0-9])")


def polarisation_files(folder: Path) -> dict[str, Path]:
    """Return a folder's GeoTIFFs by polarisation, with the co-polarised ones first.

    The result is empty unless the files belong to one scene: their names may differ only in the polarisation and
    in a final number such as -001.
    """
    files = [path for path in _tiffs(folder) if len(polarisations_in(path.stem)) == 1]
    found = {polarisations_in(path.stem)[0]: path for path in files}
    scene_names = {re.sub(r"-00\d$", "", _POLARISATION.sub("", path.stem)).lower() for path in files}
    if len(found) != len(files) or len(scene_names) != 1:
        return {}
    return {
        name: found[name] for name in (*units.CO_POLARISATIONS, *units.CROSS_POLARISATIONS) if name in found
    }


def read_folder(folder: Path, files: Mapping[str, Path]) -> Product:
    """Open the `polarisation_files` as one product. Incidence angles and masks on their grid become bands too."""
    parts = {polarisation: read_geotiff(path) for polarisation, path in files.items()}
    first_polarisation, reference = next(iter(parts.items()))
    bands: list[Band] = []
    for polarisation, part in parts.items():
        if not _on_one_grid(part, reference):
            raise InputError(
                f"{files[first_polarisation]} and {files[polarisation].name} are not on one grid; "
                "open one of them instead."
            )
        name = name_from_file(part.name, polarisation)
        for band in with_labels(part, part.name).bands:
            # A name without a polarisation would be the same in every file.
            needs_polarisation = units.is_backscatter(band) and not units.polarisation(Band(band.name))
            if needs_polarisation:
                label = name if is_unnamed(Band(band.name)) else units.label(band)
                bands.append(replace(band, name=label, description=""))
            elif band.name not in (known.name for known in bands):
                bands.append(band)
    bands += _auxiliary_bands(folder, files, reference)
    return replace(reference, name=folder.resolve().name, bands=tuple(bands))


def _auxiliary_bands(folder: Path, files: Mapping[str, Path], reference: Product) -> list[Band]:
    """Read the folder's files of incidence angles and masks that are on the reference's grid."""
    prefix = common_start(files)
    bands = []
    for path in _tiffs(folder):
        name = path.stem.removeprefix(prefix).strip("_-. ")
        if path not in files.values() and units.role(Band(name)) in ("incidence", "mask"):
            part = read_geotiff(path)
            if len(part.bands) == 1 and _on_one_grid(part, reference):
                bands.append(replace(part.bands[0], name=name))
    return bands


def common_start(files: Mapping[str, Path]) -> str:
    """Return the part of the files' names that comes before the polarisation."""
    return _POLARISATION.split(next(iter(files.values())).stem)[0]


def _tiffs(folder: Path) -> list[Path]:
    return sorted(
        p for p in folder.iterdir() if p.suffix.lower() in (".tif", ".tiff") and not p.name.startswith(".")
    )


def _on_one_grid(part: Product, reference: Product) -> bool:
    """Whether two products have one size and, if both are georeferenced, corners within half a pixel."""
    if part.window != reference.window:
        return False
    if not (part.geocoding and reference.geocoding):
        return True
    x = np.array([0, reference.width])
    y = np.array([0, reference.height])
    in_reference = reference.geocoding.pixels(*part.geocoding.lonlat(x, y), near=reference.width / 2)
    return bool(np.allclose(in_reference, [x, y], atol=0.5))
