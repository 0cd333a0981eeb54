"""Declaring a parameter once. Validation, help, SNAP's descriptors and the reference all come from it."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeAlias, TypeVar, overload

from snap_ops.errors import InputError, listing
from snap_ops.product.window import Window

Kind: TypeAlias = Literal[
    "integer", "real", "boolean", "text", "names", "band", "bands", "file", "input file", "region"
]
_Value = TypeVar("_Value")
_Int = TypeVar("_Int", int, None)
_Float = TypeVar("_Float", float, None)
_Text = TypeVar("_Text", str, None)


@dataclass(frozen=True)
class Parameter(Generic[_Value]):
    """A class attribute of an operator. On an instance it reads as the checked value."""

    name: str
    kind: Kind
    default: _Value
    description: str
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    unit: str = ""
    odd: bool = False

    @overload
    def __get__(self, operator: None, owner: type) -> Self: ...
    @overload
    def __get__(self, operator: object, owner: type) -> _Value: ...
    def __get__(self, operator: Any, owner: type) -> Any:
        return self if operator is None else operator.values[self.name]

    @property
    def label(self) -> str:
        """The name as a panel shows it: windowSize becomes "Window size"."""
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", " ", self.name).capitalize()

    @property
    def allowed(self) -> str:
        """What the parameter takes, in words."""
        if self.choices:
            return f"{'any' if self.kind == 'names' else 'one'} of {listing(self.choices)}"
        if self.kind not in ("integer", "real"):
            return _ALLOWED[self.kind]
        what = "a number" if self.kind == "real" else "an odd number" if self.odd else "a whole number"
        if self.minimum is not None and self.maximum is not None:
            return f"{what} from {self.minimum:g} to {self.maximum:g}"
        if self.maximum is not None:
            return f"{what} up to {self.maximum:g}"
        return what if self.minimum is None else f"{what} from {self.minimum:g} up"

    def parse(self, value: object) -> Any:
        """Check and convert text or a Python value. None and empty text mean the default."""
        if value is None or (isinstance(value, str) and not value.strip()):
            return self.default
        try:
            return self._convert(value)
        except (ValueError, TypeError, OverflowError):
            raise InputError(f"Parameter {self.name} is {value!r}; it must be {self.allowed}.") from None

    def _convert(self, value: Any) -> object:
        match self.kind:
            case "integer" | "real":
                return self._number(value)
            case "boolean":
                return ["false", "true"].index(str(value).strip().lower()) == 1
            case "names" | "bands":
                return tuple(dict.fromkeys(self._choice(word) for word in _split(value))) or self.default
            case "file":
                return Path(os.fspath(value).strip())
            case "input file":
                return Path(os.fspath(value).strip()).expanduser()
            case "region":
                return _region(value)
            case _:
                return self._choice(str(value).strip())

    def _number(self, value: Any) -> float:
        number = float(value)
        too_low = self.minimum is not None and number < self.minimum
        too_high = self.maximum is not None and number > self.maximum
        if isinstance(value, bool) or not math.isfinite(number) or too_low or too_high:
            raise ValueError
        if self.kind == "real":
            return number
        if not number.is_integer() or (self.odd and number % 2 == 0):
            raise ValueError
        return int(number)

    def _choice(self, word: str) -> str:
        if not self.choices:
            return word
        return self.choices[[choice.lower() for choice in self.choices].index(word.lower())]


_ALLOWED = {
    "boolean": "true or false",
    "text": "text",
    "names": "names separated by commas",
    "band": "a band's name",
    "bands": "band names separated by commas",
    "file": "a path",
    "input file": "a path",
    "region": "x,y,width,height in pixels",
}


def _split(value: str | Iterable[object]) -> list[str]:
    words = value.split(",") if isinstance(value, str) else value
    return [text for word in words if (text := str(word).strip())]


def _region(value: str | Iterable[object]) -> Window | None:
    numbers = [float(word) for word in _split(value)]
    if not all(number.is_integer() for number in numbers):
        raise ValueError
    window = Window(*(int(number) for number in numbers))
    if window == (0, 0, 0, 0):  # what Graph Builder saves for "everything"
        return None
    if window.is_empty:
        raise ValueError
    return window


def as_text(value: object) -> str:
    """A value as a graph would hold it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ",".join(str(item) for item in value)
    return "" if value is None else str(value)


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
    return Parameter(name, "real", default, description, (), minimum, maximum, unit)


def boolean(name: str, default: bool, description: str) -> Parameter[bool]:
    return Parameter(name, "boolean", default, description)


def choice(name: str, default: _Text, choices: Sequence[str], description: str) -> Parameter[str | _Text]:
    return Parameter(name, "text", default, description, tuple(choices))


def text(name: str, default: _Text, description: str) -> Parameter[str | _Text]:
    return Parameter(name, "text", default, description)


def names(
    name: str, description: str, *, choices: Sequence[str] = (), default: Sequence[str] = ()
) -> Parameter[tuple[str, ...]]:
    return Parameter(name, "names", tuple(default), description, tuple(choices))


def band(name: str, description: str) -> Parameter[str | None]:
    """One band of the first source."""
    return Parameter(name, "band", None, description)


def bands(name: str, description: str) -> Parameter[tuple[str, ...]]:
    """Bands of the first source. See `Operator.selected`."""
    return Parameter(name, "bands", (), description)


def output_file(name: str, description: str) -> Parameter[Path | None]:
    """A file that the operator writes beside its product, in `analyse`."""
    return Parameter(name, "file", None, description)


def input_file(name: str, description: str) -> Parameter[Path | None]:
    """A file that the operator reads."""
    return Parameter(name, "input file", None, description)


def region(name: str, description: str) -> Parameter[Window | None]:
    return Parameter(name, "region", None, description)
