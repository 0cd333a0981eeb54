"""The one place where text and XML files are decoded."""

import codecs
import json
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from snap_ops.errors import InputError
from snap_ops.formats import limits

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def read_bytes(path: Path) -> bytes:
    """Read a whole file, which must be within the limit for text and XML."""
    try:
        with path.open("rb") as file:
            check_size(path.stat().st_size, path)
            return file.read(limits.XML_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def read_json(path: Path, what: str) -> dict[str, Any]:
    """Read a file that holds one JSON object. `what` describes the expected file in error messages."""
    try:
        document = json.loads(decode(read_bytes(path), path, fallback="latin-1"))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}); give {what}.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} holds no JSON object; give {what}.")
    return document


def check_size(size: int, what: object) -> None:
    """Refuse a text or XML file whose `size` in bytes is over the limit."""
    if size > limits.XML_BYTES:
        raise InputError(f"{what} has {size:,} bytes; the limit for text and XML is {limits.XML_BYTES:,}.")


def decode(data: bytes, what: object, fallback: str | None = None) -> str:
    """Decode text by its byte-order mark or its XML declaration, or else as UTF-8.

    If the text declares no encoding, bytes that are not valid UTF-8 are decoded with the `fallback` encoding.
    `what` names the file in error messages.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)", data[:200])
    if encoding is None and declared and not declared[1].lower().startswith(b"utf-16"):
        encoding = declared[1].decode()
        if encoding.lower() == "iso-8859-1":  # every .dim says so, whatever wrote or edited it
            encoding = None
            fallback = "latin-1"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{what} declares the unknown encoding {encoding}.") from None
    except UnicodeError as error:
        if fallback and encoding is None:
            # surrogateescape turns each invalid byte into the code point 0xDC00 + byte.
            escaped = data.decode("utf-8", "surrogateescape")
            replacements = {0xDC00 + byte: bytes([byte]).decode(fallback) for byte in range(128, 256)}
            return escaped.translate(replacements)
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{what} is not {encoding or 'UTF-8'} text at line {line}; save it as UTF-8."
        ) from None


def parse_xml(data: bytes, what: object) -> ElementTree.Element:
    """Parse XML and return its root. A document that declares entities or exceeds the limits is refused."""
    check_size(len(data), what)
    text = decode(data, what).strip().rstrip("\0\x1a")
    if text.count("<") - text.count("</") > limits.XML_ELEMENTS:
        raise InputError(f"{what} has more than {limits.XML_ELEMENTS:,} elements, which is the limit.")
    # Entities need a DOCTYPE. Without one the C parser is safe, and several times as fast.
    parser = DefusedXMLParser() if "<!DOCTYPE" in text else ElementTree.XMLParser()
    try:
        parser.feed(text)
        root: ElementTree.Element = parser.close()
    except DefusedXmlException:
        raise InputError(f"{what} declares XML entities, which are not allowed.") from None
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{what} is not well-formed XML: {error}.") from None
    level = [root]
    for _ in range(limits.XML_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{what} is nested more than {limits.XML_DEPTH} deep, which is the limit.")
    return root


def read_xml(path: Path) -> ElementTree.Element:
    return parse_xml(read_bytes(path), path)


def add(
    parent: ElementTree.Element, tag: str, text: object = None, /, **attributes: object
) -> ElementTree.Element:
    """Append a child element."""
    child = ElementTree.SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
    child.text = None if text is None else str(text)
    return child


def to_xml(root: ElementTree.Element) -> str:
    """Serialise an element as indented ASCII, which reads the same under any declared or assumed encoding."""
    ElementTree.indent(root)
    text = NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return text.encode("ascii", "xmlcharrefreplace").decode() + "\n"
