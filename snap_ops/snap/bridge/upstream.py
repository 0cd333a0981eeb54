"""Tracing one of SNAP's products back through the nodes of its graph."""

from collections.abc import Iterator
from pathlib import Path

from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java


def node_of(product: Java) -> Java:
    """The `OperatorContext` of the node that made a product, or None if the product was read from a file."""
    reader = java.cast(product.getProductReader(), java.OperatorProductReader)
    return reader.getOperatorContext() if reader else None


def ancestors(product: Java) -> Iterator[Java]:
    """The product itself, and then every product that it was made from, directly or indirectly."""
    yield product
    if node := node_of(product):
        for source in node.getSourceProducts():
            if not source.equals(product):
                yield from ancestors(source)
    elif builder := java.cast(product.getProductReader(), java.ProductBuilder):  # a subset
        yield from ancestors(builder.getSourceProduct())


def file_of(product: Java) -> Path | None:
    """The file that a product was read from or written to, if there is one."""
    file = product.getFileLocation()
    return Path(file.getAbsolutePath()) if file else None
