"""The Java classes that the bridge uses, and helpers for jpy, the library that joins Python and Java.

Importing this module starts a Java virtual machine, unless Python is already running inside SNAP.
"""

from typing import Any, TypeAlias

import numpy as np
from esa_snappy import jpy
from numpy.typing import DTypeLike, NDArray

Java: TypeAlias = Any
"""A Java object."""


def _model(name: str) -> Java:
    return jpy.get_type(f"org.esa.snap.core.datamodel.{name}")


AffineTransform = jpy.get_type("java.awt.geom.AffineTransform")
Color = jpy.get_type("java.awt.Color")
Rectangle = jpy.get_type("java.awt.Rectangle")
Hashtable = jpy.get_type("java.util.Hashtable")
File = jpy.get_type("java.io.File")
ProcessHandle = jpy.get_type("java.lang.ProcessHandle")
Runtime = jpy.get_type("java.lang.Runtime")
System = jpy.get_type("java.lang.System")
Thread = jpy.get_type("java.lang.Thread")
Level = jpy.get_type("java.util.logging.Level")
JAI = jpy.get_type("javax.media.jai.JAI")
OpImage = jpy.get_type("javax.media.jai.OpImage")
CachedTile = jpy.get_type("javax.media.jai.CachedTile")
SunTileCache = jpy.get_type("com.sun.media.jai.util.SunTileCache")
OperatorImage = jpy.get_type("org.esa.snap.core.gpf.internal.OperatorImage")
CRS = jpy.get_type("org.geotools.referencing.CRS")
OperatorException = jpy.get_type("org.esa.snap.core.gpf.OperatorException")
OperatorCancelException = jpy.get_type("org.esa.snap.core.gpf.OperatorCancelException")
OperatorProductReader = jpy.get_type("org.esa.snap.core.gpf.internal.OperatorProductReader")
ProductBuilder = jpy.get_type("org.esa.snap.core.dataio.AbstractProductBuilder")
ProductIO = jpy.get_type("org.esa.snap.core.dataio.ProductIO")
ProductUtils = jpy.get_type("org.esa.snap.core.util.ProductUtils")
SystemUtils = jpy.get_type("org.esa.snap.core.util.SystemUtils")
_PropertyContainer = jpy.get_type("com.bc.ceres.binding.PropertyContainer")
Band = _model("Band")
ColorPaletteDef = _model("ColorPaletteDef")
ColorPoint = _model("ColorPaletteDef$Point")
CrsGeoCoding = _model("CrsGeoCoding")
ImageInfo = _model("ImageInfo")
IndexCoding = _model("IndexCoding")
Mask = _model("Mask")
MetadataAttribute = _model("MetadataAttribute")
MetadataElement = _model("MetadataElement")
PixelPos = _model("PixelPos")
Product = _model("Product")
ProductData = _model("ProductData")
UTC = _model("ProductData$UTC")
TiePointGeoCoding = _model("TiePointGeoCoding")
TiePointGrid = _model("TiePointGrid")
VectorDataNode = _model("VectorDataNode")
VirtualBand = _model("VirtualBand")

array = jpy.array
named = jpy.get_type
"""Looks up a Java class by its full name. This serves for classes that few runs need."""


def cast(instance: Java, kind: Java) -> Java:
    """The object as an instance of the class `kind`. It is None for null, and for an object of another class."""
    return None if instance is None else jpy.cast(instance, kind)


def values_of(java_array: Java, dtype: DTypeLike) -> NDArray[Any]:
    """A Java array of numbers as a flat, read-only array. jpy would copy a writable one back into SNAP's tile."""
    return np.frombuffer(memoryview(java_array), dtype)


def type_of(instance: Java) -> Java:
    """The object's actual class. jpy may have handed the object over as one of its parent classes."""
    return jpy.get_type(instance.getClass().getName())


def set_field(instance: Java, name: str, text: str) -> None:
    """Set a public field from text. Given a number, jpy would choose its Java class by its magnitude."""
    _PropertyContainer.createObjectBacked(instance).getProperty(name).setValueFromText(text)
