"""Functions that declare an operator's parameters.

Each parameter is declared once, as a class attribute. Its validation, its help text, its field in SNAP and its
row in the operator reference are all generated from that declaration.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from snap_ops.algorithms.core import Parameter, Window

_Int = TypeVar("_Int", int, None)
_Float = TypeVar("_Float", float, None)
_Text = TypeVar("_Text", str, None)


def as_text(value: object) -> str:
    """A Python value as the text that a graph's XML holds for it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ",".join(str(item) for item in value)
    return "" if value is None else str(value)


def allowed_with_unit(parameter: Parameter[Any]) -> str:
    """What a parameter takes, in words, followed by its unit."""
    return parameter.allowed + (f" ({parameter.unit})" if parameter.unit else "")


def integer(
    name: str,
    default: _Int,
    description: str,
    *,
    minimum: int | None = None,
    maximum: int | None = None,
    unit: str = "",
    odd: bool = False,
) -> Parameter[int | _Int]:
    """A whole number. A default of None lets it be left empty."""
    return Parameter(name, "integer", default, description, (), minimum, maximum, unit, odd)


def real(
    name: str,
    default: _Float,
    description: str,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    unit: str = "",
) -> Parameter[float | _Float]:
    """A number. A default of None lets it be left empty."""
    return Parameter(name, "real", default, description, (), minimum, maximum, unit)


def boolean(name: str, default: bool, description: str) -> Parameter[bool]:
    """True or false, shown as a check box in SNAP."""
    return Parameter(name, "boolean", default, description)


def choice(name: str, default: _Text, choices: Sequence[str], description: str) -> Parameter[str | _Text]:
    """One of `choices`, in any letter case."""
    return Parameter(name, "text", default, description, tuple(choices))


def text(name: str, default: _Text, description: str) -> Parameter[str | _Text]:
    """Any text."""
    return Parameter(name, "text", default, description)


def names(
    name: str, description: str, *, choices: Sequence[str] = (), default: Sequence[str] = ()
) -> Parameter[tuple[str, ...]]:
    """A comma-separated list of words, which must be among `choices` if any are given."""
    return Parameter(name, "names", tuple(default), description, tuple(choices))


def layers(name: str, description: str) -> Parameter[tuple[str, ...]]:
    """The names of vector layers of the sources, such as polygons drawn in SNAP.

    It is marked as `added`, because every such parameter came after its operator's first release.
    """
    return Parameter(name, "names", (), description, added=True)


def band(name: str, description: str) -> Parameter[str | None]:
    """One band of the first source."""
    return Parameter(name, "band", None, description)


def bands(name: str, description: str) -> Parameter[tuple[str, ...]]:
    """Bands of the first source. See `Operator.selected`."""
    return Parameter(name, "bands", (), description)


SOURCE_BAND = band("sourceBand", "Default: the cross-polarised band, or else the first.")
"""The parameter of an operator that chooses its one band with `product.backscatter.main_band`."""


def output_file(name: str, description: str) -> Parameter[Path | None]:
    """A file that the operator writes beside its product, in `analyse`."""
    return Parameter(name, "file", None, description)


def input_file(name: str, description: str) -> Parameter[Path | None]:
    """A file that the operator reads."""
    return Parameter(name, "input file", None, description)


def region(name: str, description: str) -> Parameter[Window | None]:
    """A rectangle, written as x,y,width,height in pixels. Its value is a `Window`."""
    return Parameter(name, "region", None, description)
