"""The bands of a GDAL dataset, with what their tags say of them."""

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
    """It has no geocoding. `direct` reads a band, by its index from 0, faster than GDAL does."""
    limits.check_raster(source, dataset.width, dataset.height, dataset.count)
    tags = [{key.lower(): text.strip() for key, text in dataset.tags(i).items()} for i in dataset.indexes]
    names = [
        (text or "").strip() or _first(own, _NAME_TAGS)
        for text, own in zip(dataset.descriptions, tags, strict=True)
    ]
    if len({text.lower() for text in names if text}) < sum(map(bool, names)):
        names = [""] * len(names)
    shared = {key.lower(): text for key, text in dataset.tags().items()} if dataset.count == 1 else {}
    bands = []
    for i, flags in enumerate(dataset.mask_flag_enums):
        if dataset.colorinterp[i].name == "alpha":
            continue
        coding = Coding(dataset.nodatavals[i], dataset.scales[i], dataset.offsets[i])
        masked = not {flag.name for flag in flags} & {"all_valid", "nodata"} or len(flags) > 1
        raster = GdalRaster(source, i + 1, coding, masked, dataset.driver)
        unit = dataset.units[i] or _first({**shared, **tags[i]}, ("units", "unit"))
        band = Band(names[i] or f"band_{i + 1}", unit, "", _classes(dataset, i + 1))
        band = with_polarisation(band, _first({**shared, **tags[i]}, POLARISATION_TAGS))
        if dataset.dtypes[i].startswith("complex"):
            bands += _complex_bands(band, raster, name if dataset.count == 1 else "")
        else:
            bands.append(replace(band, pixels=direct(i, coding) if direct and not masked else raster))
    product = Product(name, dataset.width, dataset.height, tuple(bands), tie_points=map_grids(dataset))
    period = (
        tagged_period(dataset.tags()) or tagged_period(tags[0]) or tagged_period(dataset.tags(ns="IMAGERY"))
    )
    return replace(product, metadata=with_acquisition(product.metadata, period))


def with_polarisation(band: Band, tag: str) -> Band:
    stated = polarisations_in(tag)
    if len(stated) != 1 or units.polarisation(band):
        return band
    return units.read_as(band, stated[0] if is_unnamed(band) else f"{band.name}_{stated[0]}")


def _first(tags: Mapping[str, str], keys: Sequence[str]) -> str:
    return next((tags[key] for key in keys if tags.get(key)), "")


def _complex_bands(band: Band, raster: GdalRaster, file_name: str) -> list[Band]:
    stated = polarisations_in(file_name)
    suffix = units.polarisation(band) or (stated[0] if len(stated) == 1 else band.name)

    def part(take: Callable[[Array], Array], window: Window) -> Image:
        samples = raster.samples(window)
        values = np.asarray(take(samples) * raster.coding.scale, np.float32)
        if raster.coding.no_data is not None:
            values[samples == raster.coding.no_data] = np.nan
        return raster.with_mask(values, window)

    return complex_bands(suffix, partial(part, np.real), partial(part, np.imag))


def _classes(dataset: Any, index: int) -> tuple[ClassLabel, ...]:
    items = (f"{key}={text}" for key, text in dataset.tags(index).items())
    found = filter(None, (re.fullmatch(r"CLASS_(-?\d{1,9})=(.*) #([0-9a-f]{6})", item) for item in items))
    colours = ((int(match[1]), match[2], bytes.fromhex(match[3])) for match in found)
    return tuple(sorted(ClassLabel(value, name, (rgb[0], rgb[1], rgb[2])) for value, name, rgb in colours))
