"""Turning the layers of labelled images into bands, and naming the bands.

A layer is one two-dimensional slice of a variable, such as the VV slice of `sigma0(pol, y, x)`. A band has a
name, and may also have a label (see `units.read_as`) that tells operators what it holds where the name does not.
"""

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
"""The name given to an unnamed variable. Its layers are band_1, band_2 and so on, unless they have labels."""
# Names that say nothing about the content: ours, rioxarray's and xarray's.
_PLACEHOLDER_NAMES = (UNNAMED, "band_data", "__xarray_dataarray_variable__")
# AI4Arctic's scenes are all EW, in HH and HV. The variants that start with nersc_ are denoised, and preferred.
_AI4ARCTIC_LABELS = {"sar_primary": "Sigma0_HH", "sar_secondary": "Sigma0_HV"}
_STANDARD_LABELS = {
    "angle_of_incidence": "incidence_angle",
    "land_binary_mask": "land_mask",
    "sea_ice_area_fraction": "sea_ice_area_fraction",
}
# Where the bands of a file differ, rioxarray lists one value for each band under the names on the left.
# The names on the right are the attributes of a single band.
_LISTED_BY_BAND = {
    "long_name": "long_name",
    "units": "units",
    "scales": "scale_factor",
    "offsets": "add_offset",
    "nodatavals": "nodatavals",
}


@dataclass(frozen=True, eq=False)
class Layer:
    """One two-dimensional slice of an image.

    `index` is its position along each dimension other than the rows and the columns. `attributes` are the
    variable's, with any list over all bands reduced to this layer's entry. `band` has a name and a unit, but no
    pixels yet.
    """

    image: LabelledImage
    index: Mapping[str, int]
    attributes: Mapping[str, Any]
    band: Band

    def values(self, window: Window) -> Array:
        """Read a window, with the scale and the offset applied and with NaN as no-data."""
        return decoded(self.image.read(self.index, window), self.attributes)

    def real(self, window: Window) -> Image:
        return as_image(np.real(self.values(window)))

    def imaginary(self, window: Window) -> Image:
        return as_image(np.imag(self.values(window)))


def layers_of(images: Sequence[LabelledImage]) -> list[Layer]:
    """Return all layers of the images, each with a unique band name."""
    layers = [_layer(image, index) for image in images for index in image.layers]
    names = _number_duplicates(_names_across_groups(layers))
    return [_labelled(layer, name) for layer, name in zip(layers, names, strict=True)]


def _names_across_groups(layers: Sequence[Layer]) -> list[str]:
    """Return the layers' names. A name that occurs more than once gets its group as a suffix."""
    counts = Counter(layer.band.name for layer in layers)
    path_parts = [set(PurePosixPath(layer.image.group.path).parts) for layer in layers]
    shared_parts = set.intersection(*path_parts)
    names = []
    for layer in layers:
        is_unique = counts[layer.band.name] == 1
        names.append(layer.band.name if is_unique else _name_with_group(layer, shared_parts))
    return names


def _number_duplicates(names: Sequence[str]) -> list[str]:
    """Append _1, _2 and so on to the names that occur more than once."""
    counts = Counter(names)
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name}_{seen[name]}" if counts[name] > 1 else name)
    return numbered


def bands_of(layers: Sequence[Layer], label: object) -> Iterator[tuple[Layer, Band]]:
    """Yield each band, now with its pixels, beside the layer that it comes from.

    A complex layer gives three bands: i, q and intensity. `label` names the source in error messages.
    """
    by_name = {layer.band.name: layer for layer in layers}
    for layer in layers:
        band = layer.band
        image = layer.image
        if image.variable.dtype.kind == "c":
            parts = complex_bands(units.polarisation(band) or band.name, layer.real, layer.imaginary)
            yield from ((layer, part) for part in parts)
            continue
        pixels = image.group.untouched.get(image.name, layer.real)
        if expression := text_of(image.variable, "valid_pixel_expression"):
            pixels = masked(pixels, expression, partial(_symbol, by_name), f"Band {band.name} of {label}")
        yield layer, replace(band, pixels=pixels)


def _layer(image: LabelledImage, index: Mapping[str, int]) -> Layer:
    """Make the layer at an index, with its own entry of each attribute that lists all bands."""
    attributes = {str(key): value for key, value in image.variable.attrs.items()}
    lists = {}
    for list_key, band_key in _LISTED_BY_BAND.items():
        if np.ndim(attributes.get(list_key, "")) == 1:
            lists[band_key] = attributes.pop(list_key)
    entries = {}
    for key, values in lists.items():
        position = _band_position(image, index, len(values))
        if position is not None:
            entries[key] = values[position]
    attributes |= entries
    # A long name that several bands share cannot tell them apart.
    all_long_names = list(lists.get("long_name", ()))
    is_unique = all_long_names.count(entries.get("long_name")) == 1
    long_name = str(entries.get("long_name") or "") if is_unique else ""
    return Layer(image, index, attributes, Band(_layer_name(image, index, long_name)))


def _band_position(image: LabelledImage, index: Mapping[str, int], count: int) -> int | None:
    """Return a layer's position, from 0, in an attribute that lists `count` bands, or None if it is unknown.

    Selecting or reordering bands changes the coordinate `band` but not the list, so that coordinate is preferred.
    """
    coordinate = image.group.variables.get("band")
    if coordinate is not None and is_numeric(coordinate) and set(coordinate.dims) <= index.keys():
        band_numbers = coordinate.values
        if np.isin(band_numbers, range(1, count + 1)).all():
            layer_index = tuple(index[str(dimension)] for dimension in coordinate.dims)
            return int(band_numbers[layer_index]) - 1
    for dimension, position in index.items():
        if image.layer_sizes[dimension] == count:
            return position
    return None


def _layer_name(image: LabelledImage, index: Mapping[str, int], long_name: str) -> str:
    """Name a layer. `long_name` is its entry in rioxarray's list of band names, or is empty.

    Text labels along the stacked dimensions are preferred to the long name. So is the name of a variable that
    has only one layer.
    """
    stacked = [dimension for dimension, size in image.layer_sizes.items() if size > 1]
    labels = _labels(image, index)
    has_stacked_labels = any(dimension in labels for dimension in stacked)
    is_named_single_layer = not stacked and image.band_name not in _PLACEHOLDER_NAMES
    if long_name and not has_stacked_labels and not is_named_single_layer:
        return _name_from_long_name(long_name, index, stacked)
    return _name_from_variable(image, index, stacked, labels)


def _name_from_long_name(long_name: str, index: Mapping[str, int], stacked: Sequence[str]) -> str:
    """Return a name such as HV, or HV_2 for the second date of a stack of bands and dates.

    `stacked` are the dimensions that hold more than one layer.
    """
    if len(stacked) < 2:
        return long_name
    numbers = [str(index[dimension] + 1) for dimension in stacked if dimension != "band"]
    return "_".join([long_name, *numbers])


def _name_from_variable(
    image: LabelledImage, index: Mapping[str, int], stacked: Sequence[str], labels: Mapping[str, str]
) -> str:
    """Join the variable's name, the layer's labels and its number, as in sigma0_VV, VV, HV_2 or band_2."""
    if image.band_name in _PLACEHOLDER_NAMES:
        parts = list(labels.values())
    else:
        stacked_labels = [label for dimension, label in labels.items() if dimension in stacked]
        parts = [image.band_name, *stacked_labels]
    # One number counts through all the stacked dimensions that have no labels.
    unlabelled = [dimension for dimension in stacked if dimension not in labels]
    if unlabelled:
        positions = [index[dimension] for dimension in unlabelled]
        sizes = [image.layer_sizes[dimension] for dimension in unlabelled]
        number = np.ravel_multi_index(positions, sizes) + 1
        if not parts:
            parts.append("band")
        parts.append(str(number))
    return "_".join(parts) or image.band_name


def _labels(image: LabelledImage, index: Mapping[str, int]) -> dict[str, str]:
    """Return a layer's text labels, such as VV, by their dimension.

    Selecting one layer leaves its label as a scalar coordinate, which is listed under its own name.
    """
    labels: dict[str, str] = {}
    for name, variable in image.group.variables.items():
        if not is_text(variable) or variable.ndim > 1 or not set(variable.dims) <= index.keys():
            continue
        dimension = str(variable.dims[0]) if variable.ndim else name
        is_label = variable.dims == (name,) or (named_role(name) is Role.LAYERS and name.isalpha())
        if not is_label or name in ("t", "time", "date"):
            continue
        # A dimension's own coordinate is preferred to the other coordinates along it.
        if name == dimension or dimension not in labels:
            position = index.get(dimension, 0) if variable.ndim else 0
            labels[dimension] = texts_of(variable)[position]
    return labels


def _name_with_group(layer: Layer, shared_parts: set[str]) -> str:
    """Append the distinctive parts of the group's path, or just the polarisation if they name one."""
    path = PurePosixPath(layer.image.group.path)
    group_name = "_".join(part for part in path.parts if part not in shared_parts)
    polarisations = polarisations_in(group_name)
    suffix = polarisations[0] if len(polarisations) == 1 else group_name
    return "_".join(filter(None, (layer.band.name, suffix)))


def _labelled(layer: Layer, name: str) -> Layer:
    """Give the layer's band its final name, and a label where the attributes say more than the name does."""
    band = described_band(name, layer.attributes)
    band = _with_known_name(band, layer)
    if "snap_unit" not in layer.attributes:  # in our own variables, the description holds the label
        long_name = str(layer.attributes.get("long_name", ""))
        if is_unnamed(band) and long_name:
            band = units.read_as(band, long_name)
        band = _with_standard_name(band, str(layer.attributes.get("standard_name", "")))
    for hint in _polarisation_hints(band, layer):
        band = with_polarisation(band, hint)
    return replace(layer, band=band)


def _with_known_name(band: Band, layer: Layer) -> Band:
    """Label a band that has one of AI4Arctic's or NISAR's names."""
    label = _AI4ARCTIC_LABELS.get(band.name.removeprefix("nersc_"))
    has_denoised_variant = f"nersc_{band.name}" in layer.image.group.variables
    if label and not has_denoised_variant:
        return units.read_as(band, label)
    # NISAR names the diagonal terms of the covariance matrix HHHH, HVHV and so on.
    if re.fullmatch(r"(HH|HV|VH|VV)\1", band.name):
        return units.read_as(band, band.name[:2])
    return band


def _polarisation_hints(band: Band, layer: Layer) -> list[str]:
    """Return the texts that may name the band's polarisation, with the most reliable first."""
    tags = {key.lower(): str(value) for key, value in layer.attributes.items()}
    hints = list(_labels(layer.image, layer.index).values())
    hints += [tags.get(key, "") for key in POLARISATION_TAGS]
    if units.is_backscatter(band) and "snap_unit" not in layer.attributes:
        hints += [str(layer.attributes.get("long_name", "")), layer.image.group.path]
    return hints


def _with_standard_name(band: Band, standard_name: str) -> Band:
    """Label a band by its CF standard name, unless its name already says what it holds."""
    if standard_name == BACKSCATTER and not units.quantity(band):
        return units.read_as(band, "Sigma0" if is_unnamed(band) else f"Sigma0_{units.label(band)}")
    if (label := _STANDARD_LABELS.get(standard_name)) and not units.role(band):
        return units.read_as(band, label)
    return band


def _symbol(layers: Mapping[str, Layer], name: str) -> Term | None:
    """Look up a name in a valid-pixel expression.

    As in SNAP, `band` stands for the scaled values, with the fill value left in, and `band.raw` for the stored
    ones.
    """
    layer = layers.get(name) or layers.get(name.removesuffix(".raw"))
    if layer is None:
        return None
    coding = {**layer.image.variable.encoding, **layer.attributes}
    scale = coding.get("scale_factor", 1)
    offset = coding.get("add_offset", 0)
    fill = np.nan if coding.get("_FillValue") is None else coding["_FillValue"]
    is_integer = np.dtype(coding.get("dtype", layer.image.variable.dtype)).kind in "iu"

    def scaled(window: Window) -> Array:
        return np.asarray(np.nan_to_num(layer.real(window), nan=fill * scale + offset))

    def raw(window: Window) -> Array:
        values = np.asarray((scaled(window) - offset) / scale)
        return np.round(values) if is_integer else values

    return scaled if name in layers else raw
