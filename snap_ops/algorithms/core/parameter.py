"""A parameter of an operator or a function, declared once with its type, its default and its allowed values."""

import math
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeAlias, TypeVar, overload

from snap_ops.algorithms.core.window import Window
from snap_ops.errors import InputError, listing
from snap_ops.paths import user_path

Kind: TypeAlias = Literal[
    "integer", "real", "boolean", "text", "names", "band", "bands", "file", "input file", "region"
]


_WELL_KNOWN_TEXT = re.compile(
    r"\s*(multi)?(polygon|point|linestring|geometrycollection)\s*(z\s*)?(\(|empty)", re.I
)
_Value = TypeVar("_Value")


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
    added: bool = False
    """Whether it was added to an operator after a release. If so, its default does not make a batch redo scenes."""
    or_folder: bool = False
    """Whether an input file may also be a folder of such files."""
    or_file: bool = False
    """Whether text that is not the well-known text of a geometry names an input file."""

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
        whole_number = "an odd number" if self.odd else "a whole number"
        what = "a number" if self.kind == "real" else whole_number
        if self.minimum is not None and self.maximum is not None:
            return f"{what} from {self.minimum:g} to {self.maximum:g}"
        if self.maximum is not None:
            return f"{what} up to {self.maximum:g}"
        return what if self.minimum is None else f"{what} from {self.minimum:g} up"

    @property
    def keyword(self) -> str:
        """The name as a Python function takes it: windowSize becomes window_size."""
        return self.label.lower().replace(" ", "_")

    def names_file(self, text: str, kind: Kind) -> bool:
        """Whether this text makes the parameter a "file" to write, or an "input file"."""
        if self.or_file and text.strip():
            return kind == "input file" and not _WELL_KNOWN_TEXT.match(text)
        return self.kind == kind and bool(text)

    def parse(self, value: object, name: str = "") -> Any:
        """Check and convert text or a Python value. None and empty text mean the default."""
        if value is None or (isinstance(value, str) and not value.strip()):
            return self.default
        try:
            return self._convert(value)
        except (ValueError, TypeError, OverflowError):
            raise InputError(
                f"Parameter {name or self.name} is {value!r}; it must be {self.allowed}."
            ) from None

    def argument(self, value: object) -> Any:
        """Like `parse`, for a Python function's argument: an error names the keyword."""
        return self.parse(value, self.keyword)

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
                return user_path(os.fspath(value).strip())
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
        normalised = " ".join(word.lower().split())
        index = [choice.lower() for choice in self.choices].index(normalised)
        return self.choices[index]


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
