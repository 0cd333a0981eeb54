"""Converting metadata between SNAP's tree of elements and ours."""

from collections.abc import Iterator

from snap_ops.product.metadata import Attribute, Element
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java


class MetadataBridge:
    """Converts metadata lazily, since the annotation of a SAR product has tens of thousands of attributes.

    An item that came from SNAP goes back as a clone of the original, so it loses nothing on the way.
    """

    def __init__(self) -> None:
        # By the id of our item: the item itself, which keeps that id from being reused, and SNAP's original.
        self._origins: dict[int, tuple[Attribute | Element, Java]] = {}

    def from_snap(self, element: Java) -> Element:
        """Our form of one of SNAP's elements. Its content is converted on first use."""
        result = Element(element.getName(), lambda: self._content(element))
        self._origins[id(result)] = result, element
        return result

    def fill(self, target: Java, element: Element) -> None:
        """Replace the content of SNAP's element `target` by that of our `element`."""
        for child in target.getElements():
            target.removeElement(child)
        for attribute in target.getAttributes():
            target.removeAttribute(attribute)
        for item in element.content:
            if isinstance(item, Element):
                target.addElement(self.to_snap(item))
            else:
                target.addAttribute(self.to_snap(item))

    def to_snap(self, item: Attribute | Element) -> Java:
        """A new Java object for one of our attributes or elements."""
        if id(item) in self._origins:
            _, original = self._origins[id(item)]
            return original.createDeepClone()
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
            unit = attribute.getUnit() or ""
            description = attribute.getDescription() or ""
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
