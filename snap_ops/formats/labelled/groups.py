"""A group of xarray's variables, and reading their attributes, which may hold anything."""

import re
from collections.abc import Mapping, Sequence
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
    """The pixels of those variables that are known to be one of our own bands, whole and unchanged."""

    def along(self, dimension: str) -> dict[str, xr.Variable]:
        """The variables that have only this dimension. The one that is named after it comes first."""
        names = [name for name, variable in self.variables.items() if variable.dims == (dimension,)]
        return {name: self.variables[name] for name in sorted(names, key=lambda name: name != dimension)}


def with_inheritance(groups: Sequence[Group]) -> list[Group]:
    """Give each group the attributes, scalars and coordinates of the groups above it, as CF prescribes."""
    by_path = {group.path: group for group in groups}
    completed = []
    for group in groups:
        sizes = {name: size for own in group.variables.values() for name, size in own.sizes.items()}
        variables = dict(group.variables)
        attributes = dict(group.attributes)
        for parent in filter(None, (by_path.get(str(path)) for path in PurePosixPath(group.path).parents)):
            attributes = {**parent.attributes, **attributes}
            for name, variable in parent.variables.items():
                if variable.ndim < 2 and variable.sizes.items() <= sizes.items():
                    variables.setdefault(name, variable)
        completed.append(replace(group, variables=variables, attributes=attributes))
    return completed


def text_of(variable: xr.Variable, attribute: str) -> str:
    """An attribute's text, or an empty string. xarray moves some attributes into the encoding."""
    value = variable.attrs.get(attribute, variable.encoding.get(attribute))
    return value.strip() if isinstance(value, str) else ""


def is_numeric(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "fiubc"


def is_text(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "USOT"


def texts_of(variable: xr.Variable) -> list[str]:
    values = variable.values.ravel().tolist()
    return [
        (item.decode(errors="replace") if isinstance(item, bytes) else str(item)).strip() for item in values
    ]


def name_words(name: str) -> list[str]:
    """The words of a name such as sar_grid_line, GCPLine or yCoordinates, in lower case."""
    return units.words(re.sub(r"(?<=[A-Za-z])(?=[A-Z][a-z])", "_", name))
