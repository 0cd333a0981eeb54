"""Finding the variables that are images, and which of their dimensions are the rows and the columns."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from snap_ops.algorithms.core import Array, Window
from snap_ops.formats.labelled.axes import Role, dimension_roles, is_position
from snap_ops.formats.labelled.cf import original_name
from snap_ops.formats.labelled.groups import Group, is_numeric, is_text, text_of
from snap_ops.formats.labelled.values import window_reader

TIE_POINT_GRID = "tie_point_grid"
"""The attribute that marks a coordinate as one of the product's tie-point grids, interpolated to every pixel."""


@dataclass(frozen=True, eq=False)
class LabelledImage:
    """A variable, with the names of its row and column dimensions. Any other dimensions hold its layers."""

    name: str
    group: Group
    rows: str
    columns: str

    @property
    def variable(self) -> xr.Variable:
        return self.group.variables[self.name]

    @property
    def band_name(self) -> str:
        return original_name(self.name, self.variable.attrs)

    @property
    def dimensions(self) -> tuple[str, str]:
        return self.rows, self.columns

    @property
    def shape(self) -> tuple[int, int]:
        return self.variable.sizes[self.rows], self.variable.sizes[self.columns]

    @property
    def layer_sizes(self) -> dict[str, int]:
        return {str(name): size for name, size in self.variable.sizes.items() if name not in self.dimensions}

    @property
    def layer_count(self) -> int:
        return math.prod(self.layer_sizes.values())

    @property
    def layers(self) -> list[dict[str, int]]:
        """Each layer's index along the other dimensions."""
        sizes = self.layer_sizes
        return [dict(zip(sizes, index, strict=True)) for index in np.ndindex(*sizes.values())]

    def read(self, layer: Mapping[str, int], window: Window) -> Array:
        """Read a window of one layer, as (rows, columns). A scale or a fill value in the attributes is not applied."""
        index: dict[Any, Any] = {**layer, **dict(zip(self.dimensions, window.slices, strict=True))}
        values = self._reader(tuple(index[name] for name in self.variable.dims))
        row_axis, column_axis = self._axes
        return values if row_axis < column_axis else values.T

    def has_grid_of(self, other: "LabelledImage") -> bool:
        """Whether the two images have the same size, and the same coordinates wherever both have any."""
        if self.shape != other.shape:
            return False
        for own_dimension, other_dimension in zip(self.dimensions, other.dimensions, strict=True):
            own_axis = self.group.variables.get(own_dimension)
            other_axis = other.group.variables.get(other_dimension)
            if own_axis is None or other_axis is None or own_axis is other_axis:
                continue
            if not np.array_equal(own_axis.values, other_axis.values):
                return False
        return True

    @cached_property
    def _axes(self) -> tuple[int, ...]:
        return self.variable.get_axis_num(self.dimensions)

    @cached_property
    def _reader(self) -> Callable[[Any], Array]:
        return window_reader(self.name, self.variable, *self._axes)


def find_images(group: Group, known_bands: Collection[str] = ()) -> list[LabelledImage]:
    """Return the group's images: its numeric variables of two or more dimensions, except coordinates and tables.

    `known_bands` names variables that count as images even if they look like coordinates.
    """
    roles = dimension_roles(group)
    bounds = {text_of(variable, "bounds") for variable in group.variables.values()}
    images = []
    for name, variable in group.variables.items():
        if variable.ndim < 2 or not is_numeric(variable):
            continue
        if name in bounds or text_of(variable, TIE_POINT_GRID):
            continue
        image = as_image(name, group, roles)
        is_table = any(is_text(group.variables.get(side, variable)) for side in image.dimensions)
        if image.band_name in known_bands or not (is_position(name, variable) or is_table):
            images.append(image)
    return images


def as_image(name: str, group: Group, roles: Mapping[str, Role]) -> LabelledImage:
    """Choose a variable's row and column dimensions. If their `roles` are unknown, the last two are taken."""
    sizes = {str(dimension): size for dimension, size in group.variables[name].sizes.items()}

    def spatial_rank(dimension: str) -> tuple[bool, bool, bool]:
        role = roles.get(dimension)
        return role in (Role.ROWS, Role.COLUMNS), role is None, sizes[dimension] > 1

    likeliest = sorted(sizes, key=spatial_rank)[-2:]
    first, second = [dimension for dimension in sizes if dimension in likeliest]  # in the stored order
    is_transposed = roles.get(first) is Role.COLUMNS or roles.get(second) is Role.ROWS
    if is_transposed and roles.get(first) is not roles.get(second):
        return LabelledImage(name, group, rows=second, columns=first)
    return LabelledImage(name, group, rows=first, columns=second)
