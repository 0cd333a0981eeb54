"""A stage is a node of a running graph: an initialised operator, whose bands are computed on request."""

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
    """The `pixels` function of a band that a stage computes.

    It is a `partial` because that adds no Python frame to the call stack, which gets deep in a long graph.
    """

    stage: "Stage"

    @cached_property
    def upstream(self) -> frozenset[object]:
        """The `pixels` of this band and of all that it is made from. Bands that have any in common share work."""
        found: set[object] = {self}
        for band in self.stage.operator.inputs(*self.args):
            found.update(band.pixels.upstream if isinstance(band.pixels, Computed) else [band.pixels])
        return frozenset(found)


class Stage:
    """An initialised operator, and its `product`, all of whose bands can be read.

    `computed` lists the bands that this operator computes; the others pass through from its sources. Each thread
    caches the last window of each computed band, so that the branches of a graph share what they both read.
    """

    def __init__(self, node: Node, kind: type[Operator], products: Mapping[str, Product]) -> None:
        """`kind` is the node's operator class, and `products` has the earlier nodes' products by their ids."""
        self.node = node
        with node.blamed():
            sources = [products[node_id] for node_id in source_ids(node, kind)]
            self.operator = kind(flat_parameters(node), *sources)
        target = self.operator.target
        if repeated := {name for name in target.band_names if target.band_names.count(name) > 1}:
            raise InputError(f"Node {node.id} would make two bands named {listing(repeated)}; choose fewer.")
        self.computed: list[Band] = []
        bands = tuple(band if band.pixels else self._add_computed(band) for band in target.bands)
        metadata = target.metadata
        if node.operator not in ("Read", "Write"):
            metadata = with_step(metadata, self.operator.step)
        self.product = replace(target, bands=bands, metadata=metadata)
        self._thread_cache = threading.local()

    def _add_computed(self, band: Band) -> Band:
        """Give a band the function that computes its pixels, and list it in `computed`."""
        pixels = Computed(self._pixels, band.name)
        pixels.stage = self
        self.computed.append(replace(band, pixels=pixels))
        return self.computed[-1]

    def _pixels(self, name: str, window: Window) -> Image:
        cache: dict[str, tuple[Window, Image]] = vars(self._thread_cache)
        if name not in cache or not cache[name][0].contains(window):
            cache.pop(name, None)  # frees the old tile before the new one is allocated
            with self.node.blamed():
                for band_name, values in self.operator.compute(window, [name]).items():
                    if values.shape != window.shape:
                        raise RuntimeError(
                            f"{self.node.operator} gave {band_name} the shape {values.shape} for {window}."
                        )
                    cache[band_name] = (window, np.asarray(values, dtype=np.float32))
        cached_window, values = cache[name]
        return values[window.slices_in(cached_window)]


def flat_parameters(node: Node) -> dict[str, str]:
    """A node's parameters as text. A list or a rectangle that SNAP wrote as child elements is joined by commas."""
    texts = {}
    for name, value in node.parameters.items():
        if isinstance(value, str):
            texts[name] = value
        else:
            texts[name] = ",".join((child.text or "").strip() for child in value)
    return texts


def source_ids(node: Node, operator: type[Operator]) -> list[str]:
    """The ids of a node's sources in the operator's order, whether the graph names or numbers them."""

    def position(key: str) -> int:
        if key in operator.source_names:
            return operator.source_names.index(key)
        number = key.rpartition(".")[2]
        return int(number) if number.isdecimal() else 0

    return [node.sources[key] for key in sorted(node.sources, key=position)]
