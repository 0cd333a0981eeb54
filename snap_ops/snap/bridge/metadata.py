"""Metadata between SNAP's tree and ours."""

from collections.abc import Iterator

from snap_ops.product.metadata import Attribute, Element
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java


class MetadataBridge:
    """Converts only what is looked at. What came from SNAP goes back as a clone, so it loses nothing."""

    def __init__(self) -> None:
        self._origins: dict[int, tuple[Attribute | Element, Java]] = {}

    def from_snap(self, element: Java) -> Element:
        result = Element(element.getName(), lambda: self._content(element))
        self._origins[id(result)] = result, element
        return result

    def fill(self, target: Java, element: Element) -> None:
        """Make SNAP's element hold the content of ours."""
        for child in target.getElements():
            target.removeElement(child)
        for attribute in target.getAttributes():
            target.removeAttribute(attribute)
        for item in element.content:
            (target.addElement if isinstance(item, Element) else target.addAttribute)(self.to_snap(item))

    def to_snap(self, item: Attribute | Element) -> Java:
        if id(item) in self._origins:
            return self._origins[id(item)][1].createDeepClone()
        if isinstance(item, Element):
            element = java.MetadataElement(item.name)
            self.fill(element, item)
            return element
        attribute = java.MetadataAttribute(item.name, _data(item), False)
        if item.unit:
            attribute.setUnit(item.unit)
        if item.description:
            attribute.setDescription(item.description)
        return attribute

    def _content(self, element: Java) -> Iterator[Attribute | Element]:
        for attribute in element.getAttributes():
            data = attribute.getData()
            unit, description = attribute.getUnit() or "", attribute.getDescription() or ""
            result = Attribute(
                attribute.getName(), data.getElemString(), data.getTypeString(), unit, description
            )
            self._origins[id(result)] = result, attribute
            yield result
        for child in element.getElements():
            yield self.from_snap(child)


def _data(attribute: Attribute) -> Java:
    if attribute.type == "utc":
        return java.UTC.parse(attribute.value)
    if attribute.type == "ascii":
        return java.ProductData.createInstance(attribute.value)
    numbers = attribute.value.split(",")
    data = java.ProductData.createInstance(java.ProductData.getType(attribute.type), len(numbers))
    for index, number in enumerate(numbers):
        data.setElemDoubleAt(index, float(number))
    return data
