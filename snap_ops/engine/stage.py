"""A node at work: its operator's bands, computed on request."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.engine.graph import Node
from snap_ops.errors import InputError, listing
from snap_ops.operators.contract import Operator
from snap_ops.product.history import with_step
from snap_ops.product.model import Band, Product


class Computed(partial[Image]):
    """The pixels of a band that a stage computes. As a partial it adds no frame to a long graph's stack."""

    stage: "Stage"

    @cached_property
    def upstream(self) -> frozenset[object]:
        """The pixels of all bands that it is made from, and its own. Bands that have any in common share work."""
        inputs = (band.pixels for band in self.stage.operator.inputs(*self.args))
        return frozenset([self]).union(*(p.upstream if isinstance(p, Computed) else [p] for p in inputs))


class Stage:
    """Each thread keeps the last window of each band, so branches of a graph share what they both read."""

    def __init__(self, node: Node, kind: type[Operator], products: Mapping[str, Product]) -> None:
        self.node = node
        with node.blamed():
            self.operator = kind(flat_parameters(node), *(products[name] for name in source_ids(node, kind)))
        target = self.operator.target
        if repeated := {name for name in target.band_names if target.band_names.count(name) > 1}:
            raise InputError(f"Node {node.id} would make two bands named {listing(repeated)}; choose fewer.")
        self.computed: list[Band] = []
        bands = tuple(band if band.pixels else self._bound(band) for band in target.bands)
        recorded = node.operator not in ("Read", "Write")
        metadata = with_step(target.metadata, self.operator.step) if recorded else target.metadata
        self.product = replace(target, bands=bands, metadata=metadata)
        self._last = threading.local()

    def _bound(self, band: Band) -> Band:
        pixels = Computed(self._pixels, band.name)
        pixels.stage = self
        self.computed.append(replace(band, pixels=pixels))
        return self.computed[-1]

    def _pixels(self, name: str, window: Window) -> Image:
        last: dict[str, tuple[Window, Image]] = vars(self._last)
        if name not in last or not last[name][0].contains(window):
            last.pop(name, None)
            with self.node.blamed():
                for key, values in self.operator.compute(window, [name]).items():
                    if values.shape != window.shape:
                        raise RuntimeError(
                            f"{self.node.operator} gave {key} the shape {values.shape} for {window}."
                        )
                    last[key] = (window, np.asarray(values, dtype=np.float32))
        outer, values = last[name]
        return values[window.slices_in(outer)]


def flat_parameters(node: Node) -> dict[str, str]:
    """The parameters as text. SNAP also writes a list or a rectangle as child elements."""
    return {
        name: value if isinstance(value, str) else ",".join((item.text or "").strip() for item in value)
        for name, value in node.parameters.items()
    }


def source_ids(node: Node, operator: type[Operator]) -> list[str]:
    """The ids of a node's sources in the operator's order, whether the graph names or numbers them."""

    def position(key: str) -> int:
        if key in operator.source_names:
            return operator.source_names.index(key)
        number = key.rpartition(".")[2]
        return int(number) if number.isdecimal() else 0

    return [node.sources[key] for key in sorted(node.sources, key=position)]
