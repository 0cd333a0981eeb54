"""Serving one band at a time from an operator that computes several at once."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from threading import Lock

from snap_ops.algorithms.core import Image, Window
from snap_ops.operators.contract import Operator


@dataclass
class _Entry:
    window: Window
    lock: Lock = field(default_factory=Lock)
    bands: Mapping[str, Image] | None = None


class Tiles:
    """Bands with the same inputs are computed together, and kept until SNAP has had time to ask for each.

    The next operator's window has a halo, so it also serves the tile that SNAP then asks for.
    """

    def __init__(self, operator: Operator, threads: int) -> None:
        self._operator = operator
        self._lock = Lock()
        computed = [band for band in operator.target.bands if band.pixels is None]
        keys = {band.name: (band.shape, frozenset(operator.inputs(band.name))) for band in computed}
        self._siblings = {name: tuple(other for other in keys if keys[other] == keys[name]) for name in keys}
        self._recent = {names: deque[_Entry](maxlen=2 * threads + 1) for names in self._siblings.values()}

    def get(self, name: str, window: Window) -> Image:
        if name not in self._siblings:
            return self._operator.target.read(name, window)
        names = self._siblings[name]
        with self._lock:
            entry = next((e for e in self._recent[names] if e.window.contains(window)), None)
            if entry is None:
                self._recent[names].appendleft(entry := _Entry(window))
        with entry.lock:
            if entry.bands is None:
                entry.bands = self._operator.compute(entry.window, names)
        return entry.bands[name][window.slices_in(entry.window)]
