"""Operators that use each part of the contract, for testing the adapter."""

import threading
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Window
from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product.metadata import ABSTRACTED, Element
from snap_ops.product.model import Band, ClassLabel

LABELS = (ClassLabel(0, "dark", (0, 0, 90)), ClassLabel(1, "bright", (250, 240, 10)))


class Probe(Operator):
    """Thresholds a band & reports what it saw: <µ>."""

    name = "Probe-Classes"

    band = p.band("sourceBand", "The band.")
    scale = p.real("scale", 1.0, "Times the mean.", minimum=0, unit="1")
    count = p.integer("count", None, "Only reported.", maximum=100_000)
    flag = p.boolean("flag", True, "Only reported.")
    maps = p.names("maps", "Only reported.", choices=("one", "two words"), default=("one",))
    region = p.region("region", "Only reported.")
    trouble = p.choice("trouble", None, ("input", "bug", "rendezvous", "amnesia"), "What a tile does.")

    def initialize(self):
        self.read = self.source.band(self.band or self.source.band_names[0])
        self.passes, self.threads, self.local = 0, [], threading.local()
        self.waiting = iter([threading.Barrier(2, timeout=60)] * 2)
        metadata = self.source.metadata.with_values(ABSTRACTED, range_looks=7.5)
        metadata = metadata.with_items(Element.from_mapping("Probe", {"whole": 3, "text": "a < b"}))
        bands = (self.read, Band("Class", classes=LABELS), Band("Ratio", "ratio", "To the mean"))
        return replace(self.source, bands=bands, metadata=metadata)

    def analyse(self, scan, names):
        self.passes += 1
        parts = list(scan.map(self._sums, self.source.window.tiles(200, 200), "Mean"))
        self.mean = sum(total for total, _ in parts) / sum(count for _, count in parts)
        return {"mean": self.mean, "passes": self.passes, **self.step.parameters}

    def _sums(self, window):
        values = self.source.read(self.read.name, window)
        return float(np.nansum(values, dtype=float)), int(np.isfinite(values).sum())

    def compute(self, window, names):
        if self.trouble == "input" and window.y:
            raise InputError("The second row of tiles is bad.")
        if self.trouble == "amnesia":
            self.threads.append(threading.get_native_id())
            vars(self.local).setdefault("tiles", []).append(window)
            assert len(self.local.tiles) == self.threads.count(threading.get_native_id())
        if self.trouble == "bug":
            raise ZeroDivisionError("on purpose")
        if self.trouble == "rendezvous" and (barrier := next(self.waiting, None)):
            barrier.wait()  # passes only if two tiles are in here at once
        ratio = self.source.read(self.read.name, window) / np.float32(self.mean * self.scale)
        return {"Ratio": ratio, "Class": np.where(np.isnan(ratio), np.nan, ratio > 1)}


class Halve(Operator):
    """Takes every second pixel of the difference of two products."""

    name = "Probe-Halve"
    source_names = ("left", "right")

    def initialize(self):
        source = self.source
        return replace(
            source,
            width=source.width // 2,
            height=source.height // 2,
            bands=(Band("Difference", "ratio"),),
            geocoding=source.geocoding.regridded(-0.5, -0.5, 2, 2),
            tie_points=tuple(grid.regridded(-0.5, -0.5, 2, 2) for grid in source.tie_points),
        )

    def compute(self, window, names):
        whole = Window(*(2 * number for number in window))
        left, right = (source.read(source.band_names[0], whole) for source in self.sources)
        return {"Difference": (left - right)[::2, ::2]}


ALL = [Probe, Halve]
