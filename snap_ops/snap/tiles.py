"""Serving one band at a time from an operator that computes several at once."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field
from threading import Lock

from snap_ops.algorithms.core import Image, Window
from snap_ops.operators.contract import Operator


@dataclass
class _Entry:
    lock: Lock = field(default_factory=Lock)
    bands: Mapping[str, Image] | None = None


class Tiles:
    """Bands with the same inputs are computed together, and kept until SNAP has had time to ask for each."""

    def __init__(self, operator: Operator, capacity: int) -> None:
        self._operator = operator
        self._capacity = capacity
        self._lock = Lock()
        self._recent: OrderedDict[tuple[Window, tuple[str, ...]], _Entry] = OrderedDict()
        computed = [band for band in operator.target.bands if band.pixels is None]
        keys = {band.name: (band.shape, frozenset(operator.inputs(band.name))) for band in computed}
        self._siblings = {name: tuple(other for other in keys if keys[other] == keys[name]) for name in keys}

    def get(self, name: str, window: Window) -> Image:
        if name not in self._siblings:
            return self._operator.target.read(name, window)
        names = self._siblings[name]
        if len(names) == 1:
            return self._operator.compute(window, names)[name]
        with self._lock:
            entry = self._recent.setdefault((window, names), _Entry())
            while len(self._recent) > self._capacity:
                self._recent.popitem(last=False)
        with entry.lock:
            if entry.bands is None:
                entry.bands = self._operator.compute(window, names)
            return entry.bands[name]
