"""The masks in the XML of a BEAM-DIMAP product."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from xml.etree import ElementTree

from snap_ops.formats.files.text import add
from snap_ops.product.model import Mask

Xml = ElementTree.Element
_CHANNELS = ("red", "green", "blue")


def read_masks(root: Xml) -> Iterator[Mask]:
    """Yield the masks that are defined by band maths or by a range of values.

    The masks of vector layers are skipped, because SNAP recreates them when it opens a product.
    """
    for xml in root.iterfind("Masks/Mask"):
        values = {child.tag: child.get("value", "") for child in xml}
        colour = xml.find("COLOR")
        with suppress(KeyError, ValueError):  # masks are only for display, so a damaged one is skipped
            if xml.get("type") == "Range":
                values["EXPRESSION"] = range_expression(
                    values["RASTER"], values["MINIMUM"], values["MAXIMUM"]
                )
            red, green, blue = _read_colour(colour)
            transparency = min(max(float(values.get("TRANSPARENCY", 0.5)), 0.0), 1.0)
            description = values.get("DESCRIPTION", "")
            yield Mask(values["NAME"], values["EXPRESSION"], description, (red, green, blue), transparency)


def _read_colour(colour: Xml | None) -> list[int]:
    if colour is None:
        return [0, 0, 0]
    return [int(colour.attrib[name]) % 256 for name in _CHANNELS]


def range_expression(raster: str, minimum: object, maximum: object) -> str:
    """Return the band maths that is true where a raster lies in a range, including both ends."""
    return f"{raster} >= {minimum} && {raster} <= {maximum}"


def add_masks(root: Xml, masks: Sequence[Mask]) -> None:
    """Append the masks to a header's root element."""
    if not masks:
        return
    parent = add(root, "Masks")
    for mask in masks:
        xml = add(parent, "Mask", type="Maths")
        add(xml, "NAME", value=mask.name)
        add(xml, "DESCRIPTION", value=mask.description)
        add(xml, "COLOR", None, **dict(zip(_CHANNELS, mask.colour, strict=True)), alpha=255)
        add(xml, "TRANSPARENCY", value=mask.transparency)
        add(xml, "EXPRESSION", value=mask.expression)
