"""Groups of xarray variables, and safe access to their attributes, which may hold values of any type."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

import xarray as xr

from snap_ops.algorithms.core import Pixels
from snap_ops.product import units


@dataclass(frozen=True, eq=False)
class Group:
    """A Dataset, a node of a DataTree, or one group of a file."""

    variables: Mapping[str, xr.Variable]
    attributes: Mapping[str, Any]
    path: str = "/"
    untouched: Mapping[str, Pixels] = field(default_factory=dict)
    """The pixel readers of the variables that are still whole, unmodified bands of one of our products."""

    def along(self, dimension: str) -> dict[str, xr.Variable]:
        """Return the one-dimensional variables along a dimension, starting with the one that is named after it."""
        names = [name for name, variable in self.variables.items() if variable.dims == (dimension,)]
        return {name: self.variables[name] for name in sorted(names, key=lambda name: name != dimension)}


def with_inheritance(groups: Sequence[Group]) -> list[Group]:
    """Give each group the attributes, scalars and coordinates of the groups above it, as CF prescribes."""
    by_path = {group.path: group for group in groups}
    completed = []
    for group in groups:
        sizes: dict[Hashable, int] = {}
        for variable in group.variables.values():
            sizes.update(variable.sizes)
        variables = dict(group.variables)
        attributes = dict(group.attributes)
        parent_paths = map(str, PurePosixPath(group.path).parents)
        for parent in filter(None, map(by_path.get, parent_paths)):
            attributes = {**parent.attributes, **attributes}
            for name, variable in parent.variables.items():
                if variable.ndim < 2 and variable.sizes.items() <= sizes.items():
                    variables.setdefault(name, variable)
        completed.append(replace(group, variables=variables, attributes=attributes))
    return completed


def text_of(variable: xr.Variable, attribute: str) -> str:
    """Return an attribute's text, or an empty string. xarray moves some attributes into the encoding."""
    value = variable.attrs.get(attribute, variable.encoding.get(attribute))
    return value.strip() if isinstance(value, str) else ""


def is_numeric(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "fiubc"


def is_text(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "USOT"


def texts_of(variable: xr.Variable) -> list[str]:
    """Return a variable's values as a flat list of stripped strings."""
    texts = []
    for item in variable.values.ravel().tolist():
        text = item.decode(errors="replace") if isinstance(item, bytes) else str(item)
        texts.append(text.strip())
    return texts


def name_words(name: str) -> list[str]:
    """Split a name such as sar_grid_line, GCPLine or yCoordinates into lower-case words."""
    return units.words(re.sub(r"(?<=[A-Za-z])(?=[A-Z][a-z])", "_", name))
