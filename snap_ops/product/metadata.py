"""A product's metadata as a tree in SNAP's shape, whether it came from XML, a .dim or SNAP itself."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, TypeAlias
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from snap_ops.errors import InputError

UNKNOWN = 99999  # SNAP's mark for a missing number
ABSTRACTED = "Abstracted_Metadata"
ORIGINAL = "Original_Product_Metadata"


class Attribute(NamedTuple):
    """A named value, as text. `type` is SNAP's: ascii, utc, float64, int32, uint8 and so on."""

    name: str
    value: str
    type: str = "ascii"
    unit: str = ""
    description: str = ""

    @classmethod
    def of(cls, name: str, value: object, unit: str = "") -> "Attribute":
        """An attribute whose type follows the Python value's."""
        if isinstance(value, bool):
            return cls(name, str(value).lower(), "ascii", unit)
        if isinstance(value, int | np.integer) and abs(int(value)) < 2**31:
            return cls(name, str(value), "int32", unit)
        if isinstance(value, int | float | np.number) and np.isfinite(value):
            return cls(name, repr(float(value)), "float64", unit)
        return cls(name, str(value), "ascii", unit)


Content: TypeAlias = "Iterable[Attribute | Element]"


class Element:
    """An immutable node of the metadata tree, which holds attributes and other elements.

    The trees are large, so the content may be given as a function, which is called when it is first needed.
    A path is made of names joined by "/". As in SNAP, names match in any letter case.
    """

    def __init__(self, name: str, content: "Content | Callable[[], Content]" = ()) -> None:
        self.name = name
        self._source = content if callable(content) else tuple(content)

    @cached_property
    def content(self) -> "tuple[Attribute | Element, ...]":
        return tuple(self._source()) if callable(self._source) else self._source

    @property
    def attributes(self) -> list[Attribute]:
        return [item for item in self.content if isinstance(item, Attribute)]

    @property
    def children(self) -> "list[Element]":
        return [item for item in self.content if isinstance(item, Element)]

    @cached_property
    def _values(self) -> dict[str, str]:
        """The attributes' values by their names in lower case. Of several with one name, the first counts."""
        return {attribute.name.lower(): attribute.value for attribute in reversed(self.attributes)}

    def all(self, path: str) -> "list[Element]":
        """Every element at the path."""
        found = [self]
        for name in path.lower().split("/"):
            found = [child for parent in found for child in parent.children if child.name.lower() == name]
        return found

    def find(self, path: str) -> "Element | None":
        """The first element at the path, or None."""
        return next(iter(self.all(path)), None)

    def get(self, path: str, default: str = "") -> str:
        """The value of the attribute at the path, or the default if there is none."""
        parent_path, _, name = path.lower().rpartition("/")
        parents = self.all(parent_path) if parent_path else [self]
        for parent in parents:
            if name in parent._values:
                return parent._values[name].strip()
            # SNAP keeps an XML leaf that has XML attributes as an element with a value of its own name.
            for leaf in parent.all(name):
                if name in leaf._values:
                    return leaf._values[name].strip()
        return default

    def text(self, path: str) -> str:
        """The value of the attribute at the path. A missing or empty one is an `InputError`."""
        value = self.get(path)
        if not value:
            raise InputError(f"The product's metadata has no {path} in {self.name}.")
        return value

    def numbers(self, path: str) -> NDArray[np.float64]:
        """The numbers in the attribute at the path, as a 1-D array. Any that is not finite is an `InputError`."""
        text = self.text(path)
        with suppress(ValueError):
            values = np.array(text.split(), dtype=np.float64)
            if np.isfinite(values).all():
                return values
        position, word = next((i, word) for i, word in enumerate(text.split(), 1) if not _is_finite(word))
        raise InputError(
            f"The product's metadata has {word[:40]!r} as value {position} of {path} in {self.name}; "
            "it must hold finite numbers, so the product is damaged."
        )

    def number(self, path: str) -> float:
        """The first number in the attribute at the path."""
        text = self.text(path)
        # A single number is parsed without numpy, which is faster. A product has thousands of them.
        return float(text) if _is_finite(text) else float(self.numbers(path)[0])

    def integer(self, path: str) -> int:
        return int(self.number(path))

    def with_items(self, *items: "Attribute | Element") -> "Element":
        """A copy in which each item replaces those of its name and kind, or is appended."""
        new = {(type(item), item.name.lower()): item for item in items}
        replaced = set(new)
        content = []
        for old in self.content:
            key = (type(old), old.name.lower())
            if key not in replaced:
                content.append(old)
            elif key in new:
                content.append(new.pop(key))
        return Element(self.name, [*content, *new.values()])

    def with_values(self, path: str, **values: object) -> "Element":
        """A copy with attributes set in every element at the path. Existing ones keep their type and unit."""
        name, _, rest = path.lower().partition("/")
        if not name:
            return self._with_own_values(values)
        content: list[Attribute | Element] = []
        for item in self.content:
            if isinstance(item, Element) and item.name.lower() == name:
                item = item.with_values(rest, **values)
            content.append(item)
        return Element(self.name, content)

    def _with_own_values(self, values: Mapping[str, object]) -> "Element":
        existing = {attribute.name: attribute for attribute in self.attributes}
        attributes = []
        for name, value in values.items():
            attribute = Attribute.of(name, value)
            if name in existing:
                attribute = existing[name]._replace(value=attribute.value)
            attributes.append(attribute)
        return self.with_items(*attributes)

    @classmethod
    def from_xml(cls, xml: ElementTree.Element) -> "Element":
        """The tree that SNAP would make of an XML document."""
        return cls(_local_name(xml.tag), lambda: _xml_content(xml))

    @classmethod
    def from_mapping(cls, name: str, values: Mapping[str, object]) -> "Element":
        """A tree from nested dictionaries and lists, such as an operator's report."""
        return cls(name, [_item(key, value) for key, value in values.items() if value is not None])


def _is_finite(word: str) -> bool:
    try:
        return math.isfinite(float(word))
    except ValueError:
        return False


def _local_name(tag: str) -> str:
    """An XML name without its namespace."""
    return tag.rpartition("}")[2]


def _xml_content(xml: ElementTree.Element) -> Iterator[Attribute | Element]:
    if not len(xml) and (text := (xml.text or "").strip()):
        yield Attribute(_local_name(xml.tag), text)
    for name, value in xml.attrib.items():
        yield Attribute(_local_name(name), value)
    for child in xml:
        if len(child) or child.attrib:
            yield Element.from_xml(child)
        elif text := (child.text or "").strip():
            yield Attribute(_local_name(child.tag), text)


def _item(name: str, value: object) -> Attribute | Element:
    """A mapping or a nested list becomes an element, and a flat list one attribute with spaces between its items."""
    if isinstance(value, Mapping):
        return Element.from_mapping(name, value)
    if isinstance(value, list | tuple):
        if any(isinstance(item, Mapping | list | tuple) for item in value):
            return Element.from_mapping(name, {f"{name}.{i}": item for i, item in enumerate(value, 1)})
        return Attribute(name, " ".join(str(item) for item in value))
    return Attribute.of(name, value)
