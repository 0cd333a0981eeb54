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
    """By polarisation, co-polarised first. It is empty unless the files differ in nothing else but a last number."""
    files = [path for path in _tiffs(folder) if len(polarisations_in(path.stem)) == 1]
    found = {polarisations_in(path.stem)[0]: path for path in files}
    rests = {re.sub(r"-00\d$", "", _POLARISATION.sub("", path.stem)).lower() for path in files}
    if len(found) != len(files) or len(rests) != 1:
        return {}
    return {
        name: found[name] for name in (*units.CO_POLARISATIONS, *units.CROSS_POLARISATIONS) if name in found
    }


def read_folder(folder: Path, files: Mapping[str, Path]) -> Product:
    """Files of incidence angles and masks on the same grid become bands too."""
    parts = {polarisation: read_geotiff(path) for polarisation, path in files.items()}
    (first, whole), bands = next(iter(parts.items())), list[Band]()
    for polarisation, part in parts.items():
        if not _on_one_grid(part, whole):
            raise InputError(
                f"{files[first]} and {files[polarisation].name} are not on one grid; open one of them instead."
            )
        name = name_from_file(part.name, polarisation)
        for band in with_labels(part, part.name).bands:
            own = units.is_backscatter(band) and not units.polarisation(Band(band.name))
            if own:
                label = name if is_unnamed(Band(band.name)) else units.label(band)
                bands.append(replace(band, name=label, description=""))
            elif band.name not in (known.name for known in bands):
                bands.append(band)
    start = common_start(files)
    for path in _tiffs(folder):
        name = path.stem.removeprefix(start).strip("_-. ")
        if path not in files.values() and units.role(Band(name)) in ("incidence", "mask"):
            part = read_geotiff(path)
            if len(part.bands) == 1 and _on_one_grid(part, whole):
                bands.append(replace(part.bands[0], name=name))
    return replace(whole, name=folder.resolve().name, bands=tuple(bands))


def common_start(files: Mapping[str, Path]) -> str:
    """What the names of a scene's files begin with."""
    return _POLARISATION.split(next(iter(files.values())).stem)[0]


def _tiffs(folder: Path) -> list[Path]:
    return sorted(
        p for p in folder.iterdir() if p.suffix.lower() in (".tif", ".tiff") and not p.name.startswith(".")
    )


def _on_one_grid(part: Product, whole: Product) -> bool:
    if part.window != whole.window or not (part.geocoding and whole.geocoding):
        return part.window == whole.window
    x, y = np.array([[0, whole.width], [0, whole.height]])
    places = whole.geocoding.pixels(*part.geocoding.lonlat(x, y), near=whole.width / 2)
    return bool(np.allclose(places, [x, y], atol=0.5))
