"""An image's layers as bands, named by their labels."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window, as_image
from snap_ops.algorithms.core.arrays import decoded
from snap_ops.formats.dimap.expression import Term, masked
from snap_ops.formats.labelled.axes import Role, named_role
from snap_ops.formats.labelled.cf import BACKSCATTER, described_band
from snap_ops.formats.labelled.groups import is_numeric, is_text, text_of, texts_of
from snap_ops.formats.labelled.images import LabelledImage
from snap_ops.formats.raster.bands import POLARISATION_TAGS, with_polarisation
from snap_ops.product import units
from snap_ops.product.bands.naming import is_unnamed, polarisations_in
from snap_ops.product.model import Band
from snap_ops.product.slc import complex_bands

UNNAMED = "band_1"
"""A variable's name if it has none. Its layers are band_1, band_2 and so on, unless they have labels."""
_PLACEHOLDER_NAMES = (UNNAMED, "band_data", "__xarray_dataarray_variable__")  # the others are xarray's
# AI4Arctic's scenes are all EW, in HH and HV. Where both are there, NERSC's are the denoised ones.
_AI4ARCTIC = {"sar_primary": "Sigma0_HH", "sar_secondary": "Sigma0_HV"}
_STANDARD_LABELS = {
    "angle_of_incidence": "incidence_angle",
    "land_binary_mask": "land_mask",
    "sea_ice_area_fraction": "sea_ice_area_fraction",
}
# Where the bands of a file differ, rioxarray lists one value for each band under these names.
_LISTED_BY_BAND = {
    "long_name": "long_name",
    "units": "units",
    "scales": "scale_factor",
    "offsets": "add_offset",
    "nodatavals": "nodatavals",
}


@dataclass(frozen=True, eq=False)
class Layer:
    """One layer of an image. Its `band` has no pixels yet."""

    image: LabelledImage
    index: Mapping[str, int]
    attributes: Mapping[str, Any]
    band: Band

    def values(self, window: Window) -> Array:
        return decoded(self.image.read(self.index, window), self.attributes)

    def real(self, window: Window) -> Image:
        return as_image(np.real(self.values(window)))

    def imaginary(self, window: Window) -> Image:
        return as_image(np.imag(self.values(window)))


def layers_of(images: Sequence[LabelledImage]) -> list[Layer]:
    """All layers, under names that differ. A name that stands in several groups gets its group's as a suffix."""
    layers = [_layer(image, index) for image in images for index in image.layers]
    counts = Counter(layer.band.name for layer in layers)
    paths = [set(PurePosixPath(layer.image.group.path).parts) for layer in layers]
    shared = set.intersection(*paths)
    names = [
        _with_group(layer, shared) if counts[layer.band.name] > 1 else layer.band.name for layer in layers
    ]
    counts = Counter(names)
    names = [
        f"{name}_{names[: i + 1].count(name)}" if counts[name] > 1 else name for i, name in enumerate(names)
    ]
    return [_labelled(layer, name) for layer, name in zip(layers, names, strict=True)]


def bands_of(layers: Sequence[Layer], label: object) -> Iterator[tuple[Layer, Band]]:
    """The bands with their pixels. A complex layer gives i, q and intensity."""
    by_name = {layer.band.name: layer for layer in layers}
    for layer in layers:
        band, image = layer.band, layer.image
        if image.variable.dtype.kind == "c":
            parts = complex_bands(units.polarisation(band) or band.name, layer.real, layer.imaginary)
            yield from ((layer, part) for part in parts)
            continue
        pixels = image.group.untouched.get(image.name, layer.real)
        if valid := text_of(image.variable, "valid_pixel_expression"):
            pixels = masked(pixels, valid, partial(_symbol, by_name), f"Band {band.name} of {label}")
        yield layer, replace(band, pixels=pixels)


def _layer(image: LabelledImage, index: Mapping[str, int]) -> Layer:
    attributes = {str(key): value for key, value in image.variable.attrs.items()}
    listed = {
        new: attributes.pop(old)
        for old, new in _LISTED_BY_BAND.items()
        if np.ndim(attributes.get(old, "")) == 1
    }
    own = {
        key: values[position]
        for key, values in listed.items()
        if (position := _band_position(image, index, len(values))) is not None
    }
    attributes |= own
    # A name that all bands share, or that only some have, tells none of them apart.
    names = list(listed.get("long_name", ()))
    long_name = str(own.get("long_name") or "") if names.count(own.get("long_name")) == 1 else ""
    return Layer(image, index, attributes, Band(_name(image, index, long_name)))


def _band_position(image: LabelledImage, index: Mapping[str, int], count: int) -> int | None:
    """A layer's position in a list of all bands. Selecting and reordering change the coordinate, not the list."""
    numbers = image.group.variables.get("band")
    if numbers is not None and is_numeric(numbers) and set(numbers.dims) <= index.keys():
        all_numbers = numbers.values
        if np.isin(all_numbers, range(1, count + 1)).all():
            return int(all_numbers[tuple(index[str(name)] for name in numbers.dims)]) - 1
    return next((at for name, at in index.items() if image.layer_sizes[name] == count), None)


def _name(image: LabelledImage, index: Mapping[str, int], long_name: str) -> str:
    """The variable's name, then a label or a number for each dimension that has several layers."""
    is_named = image.band_name not in _PLACEHOLDER_NAMES
    several = [name for name, size in image.layer_sizes.items() if size > 1]
    labels = _labels(image, index)
    if long_name and not any(name in labels for name in several) and (several or not is_named):
        return "_".join(
            [long_name, *(str(index[name] + 1) for name in several if name != "band" and several[1:])]
        )
    parts = [image.band_name] if is_named else []
    parts += [text for name, text in labels.items() if name in several or not is_named]
    if unlabelled := [name for name in several if name not in labels]:
        sizes = [image.layer_sizes[name] for name in unlabelled]
        number = np.ravel_multi_index([index[name] for name in unlabelled], sizes) + 1
        parts = [*(parts or ["band"]), str(number)]
    return "_".join(parts) or image.band_name


def _labels(image: LabelledImage, index: Mapping[str, int]) -> dict[str, str]:
    """A layer's labels, such as VV, by their dimension. Selecting one leaves it as a scalar coordinate."""
    labels: dict[str, str] = {}
    for name, variable in image.group.variables.items():
        if not is_text(variable) or variable.ndim > 1 or not set(variable.dims) <= index.keys():
            continue
        dimension = str(variable.dims[0]) if variable.ndim else name
        is_label = variable.dims == (name,) or (named_role(name) is Role.LAYERS and name.isalpha())
        if is_label and name not in ("t", "time", "date") and (name == dimension or dimension not in labels):
            labels[dimension] = texts_of(variable)[index.get(dimension, 0) if variable.ndim else 0]
    return labels


def _with_group(layer: Layer, shared: set[str]) -> str:
    own = "_".join(part for part in PurePosixPath(layer.image.group.path).parts if part not in shared)
    polarisations = polarisations_in(own)
    return "_".join(filter(None, (layer.band.name, polarisations[0] if len(polarisations) == 1 else own)))


def _labelled(layer: Layer, name: str) -> Layer:
    """Give the band its name, and a label where its attributes say more of it than its name does."""
    attributes, group = layer.attributes, layer.image.group
    band = described_band(name, attributes)
    if (label := _AI4ARCTIC.get(name.removeprefix("nersc_"))) and f"nersc_{name}" not in group.variables:
        band = units.read_as(band, label)
    elif re.fullmatch(
        r"(HH|HV|VH|VV)\1", name
    ):  # a diagonal term of the covariance matrix, as NISAR names it
        band = units.read_as(band, name[:2])
    long_name = str(attributes.get("long_name", ""))
    if "snap_unit" not in attributes:  # in our own variables, the description holds the label
        if is_unnamed(band) and long_name:
            band = units.read_as(band, long_name)
        band = _with_standard_name(band, str(attributes.get("standard_name", "")))
    tags = {key.lower(): str(value) for key, value in attributes.items()}
    hints = [*_labels(layer.image, layer.index).values(), *(tags.get(key, "") for key in POLARISATION_TAGS)]
    if units.is_backscatter(band) and "snap_unit" not in attributes:
        hints += [long_name, group.path]
    for hint in hints:
        band = with_polarisation(band, hint)
    return replace(layer, band=band)


def _with_standard_name(band: Band, standard_name: str) -> Band:
    if standard_name == BACKSCATTER and not units.quantity(band):
        return units.read_as(band, "Sigma0" if is_unnamed(band) else f"Sigma0_{units.label(band)}")
    if (label := _STANDARD_LABELS.get(standard_name)) and not units.role(band):
        return units.read_as(band, label)
    return band


def _symbol(layers: Mapping[str, Layer], name: str) -> Term | None:
    """As in SNAP, a band stands for its values with the no-data ones, and band.raw for those before scaling."""
    layer = layers.get(name) or layers.get(name.removesuffix(".raw"))
    if layer is None:
        return None
    coding = {**layer.image.variable.encoding, **layer.attributes}
    scale, offset = coding.get("scale_factor", 1), coding.get("add_offset", 0)
    fill = np.nan if coding.get("_FillValue") is None else coding["_FillValue"]
    is_whole = np.dtype(coding.get("dtype", layer.image.variable.dtype)).kind in "iu"

    def scaled(window: Window) -> Array:
        return np.asarray(np.nan_to_num(layer.real(window), nan=fill * scale + offset))

    def raw(window: Window) -> Array:
        values = np.asarray((scaled(window) - offset) / scale)
        return np.round(values) if is_whole else values

    return scaled if name in layers else raw
