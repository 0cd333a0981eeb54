"""The nodes that a product of SNAP's came through."""

from collections.abc import Iterator
from pathlib import Path

from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java


def node_of(product: Java) -> Java:
    """The context of the operator that made a product. None for one that was read from a file."""
    reader = java.cast(product.getProductReader(), java.OperatorProductReader)
    return reader.getOperatorContext() if reader else None


def ancestors(product: Java) -> Iterator[Java]:
    """The product, and all that it was made from."""
    yield product
    if node := node_of(product):
        for source in node.getSourceProducts():
            if not source.equals(product):
                yield from ancestors(source)
    elif builder := java.cast(product.getProductReader(), java.ProductBuilder):  # a subset
        yield from ancestors(builder.getSourceProduct())


def file_of(product: Java) -> Path | None:
    file = product.getFileLocation()
    return Path(file.getAbsolutePath()) if file else None
