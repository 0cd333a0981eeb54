"""Reading the bands of a GDAL dataset, with the names, units, polarisations and classes that their tags state."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from snap_ops.algorithms.core.tiling import Pixels
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.formats import limits
from snap_ops.formats.files.gdal import GdalRaster
from snap_ops.formats.files.gdal_geocoding import map_grids
from snap_ops.formats.files.raw import Coding
from snap_ops.product import units
from snap_ops.product.bands.naming import is_unnamed, polarisations_in
from snap_ops.product.model import Band, ClassLabel, Product
from snap_ops.product.slc import complex_bands
from snap_ops.product.times import tagged_period, with_acquisition

_Reader: TypeAlias = Callable[[int, Coding], Pixels]
_NAME_TAGS = ("name", "netcdf_varname", "bandname", "band_name")  # Nansat's come first
POLARISATION_TAGS = ("polarization", "polarisation", "polarimetric_interp", "sar:polarizations")


def dataset_product(dataset: Any, source: Path | str, name: str, direct: _Reader | None = None) -> Product:
    """Return a rasterio dataset as a product without geocoding.

    `source` is the file or subdataset that was opened. `direct`, if given, makes a faster reader than GDAL's from
    a band's index, counted from 0, and its coding.
    """
    limits.check_raster(source, dataset.width, dataset.height, dataset.count)
    band_tags = [_band_tags(dataset, number) for number in dataset.indexes]
    names = _band_names(dataset, band_tags)
    # The file's own tags describe its band only if it has just one.
    file_tags = {key.lower(): text for key, text in dataset.tags().items()} if dataset.count == 1 else {}
    bands = []
    for index, flags in enumerate(dataset.mask_flag_enums):
        if dataset.colorinterp[index].name == "alpha":
            continue
        number = index + 1
        tags = file_tags | band_tags[index]
        coding = Coding(dataset.nodatavals[index], dataset.scales[index], dataset.offsets[index])
        has_mask = not {flag.name for flag in flags} & {"all_valid", "nodata"} or len(flags) > 1
        raster = GdalRaster(source, number, coding, has_mask, dataset.driver)
        unit = dataset.units[index] or _first(tags, ("units", "unit"))
        band = Band(names[index] or f"band_{number}", unit, "", _classes(dataset, number))
        band = with_polarisation(band, _first(tags, POLARISATION_TAGS))
        if dataset.dtypes[index].startswith("complex"):
            bands += _complex_bands(band, raster, name if dataset.count == 1 else "")
        else:
            pixels = direct(index, coding) if direct and not has_mask else raster
            bands.append(replace(band, pixels=pixels))
    product = Product(name, dataset.width, dataset.height, tuple(bands), tie_points=map_grids(dataset))
    period = (
        tagged_period(dataset.tags())
        or tagged_period(band_tags[0])
        or tagged_period(dataset.tags(ns="IMAGERY"))
    )
    return replace(product, metadata=with_acquisition(product.metadata, period))


def _band_tags(dataset: Any, number: int) -> dict[str, str]:
    return {key.lower(): text.strip() for key, text in dataset.tags(number).items()}


def _band_names(dataset: Any, band_tags: Sequence[Mapping[str, str]]) -> list[str]:
    """Return each band's stated name, or an empty string. If two bands share a name, no name is used."""
    names = [
        (description or "").strip() or _first(tags, _NAME_TAGS)
        for description, tags in zip(dataset.descriptions, band_tags, strict=True)
    ]
    stated = [name.lower() for name in names if name]
    has_duplicates = len(set(stated)) < len(stated)
    return [""] * len(names) if has_duplicates else names


def with_polarisation(band: Band, tag: str) -> Band:
    """Label a band with the polarisation that the text `tag` names, if it names exactly one and the band has none."""
    stated = polarisations_in(tag)
    if len(stated) != 1 or units.polarisation(band):
        return band
    return units.read_as(band, stated[0] if is_unnamed(band) else f"{band.name}_{stated[0]}")


def _first(tags: Mapping[str, str], keys: Sequence[str]) -> str:
    return next((tags[key] for key in keys if tags.get(key)), "")


def _complex_bands(band: Band, raster: GdalRaster, file_name: str) -> list[Band]:
    """Split a complex band into i, q and intensity. `file_name` may supply the polarisation."""
    stated = polarisations_in(file_name)
    suffix = units.polarisation(band) or (stated[0] if len(stated) == 1 else band.name)

    def part(take: Callable[[Array], Array], window: Window) -> Image:
        samples = raster.samples(window)
        values = np.asarray(take(samples) * raster.coding.scale, np.float32)
        if raster.coding.no_data is not None:
            values[samples == raster.coding.no_data] = np.nan
        return raster.with_mask(values, window)

    return complex_bands(suffix, partial(part, np.real), partial(part, np.imag))


def _classes(dataset: Any, number: int) -> tuple[ClassLabel, ...]:
    """Read a band's legend from tags such as CLASS_1=Thin ice #00ff00, which our GeoTIFF writer sets."""
    classes = []
    for key, text in dataset.tags(number).items():
        if match := re.fullmatch(r"CLASS_(-?\d{1,9})=(.*) #([0-9a-f]{6})", f"{key}={text}"):
            value, name, colour = match.groups()
            red, green, blue = bytes.fromhex(colour)
            classes.append(ClassLabel(int(value), name, (red, green, blue)))
    return tuple(sorted(classes))
