"""A small cache of tiles. SNAP asks for one band at a time, but an operator computes several at once."""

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
    """Computes the bands that have the same inputs together, and keeps them until SNAP can have asked for each.

    A request is also served from any recent window that contains it. The next operator reads a tile with a halo
    around it, so that window also serves the tile itself when SNAP asks for it.
    """

    def __init__(self, operator: Operator, threads: int) -> None:
        self._operator = operator
        self._lock = Lock()
        computed = [band for band in operator.target.bands if band.pixels is None]
        keys = {band.name: (band.shape, frozenset(operator.inputs(band.name))) for band in computed}
        # For each band, the group of bands that are computed with it.
        self._groups = {name: tuple(other for other in keys if keys[other] == keys[name]) for name in keys}
        self._recent = {group: deque[_Entry](maxlen=2 * threads + 1) for group in self._groups.values()}

    def get(self, name: str, window: Window) -> Image:
        """The pixels of a band of the operator's target. Several threads may call this at once."""
        if name not in self._groups:
            return self._operator.target.read(name, window)
        group = self._groups[name]
        with self._lock:
            entry = next((recent for recent in self._recent[group] if recent.window.contains(window)), None)
            if entry is None:
                entry = _Entry(window)
                self._recent[group].appendleft(entry)
        with entry.lock:  # the first thread computes the window, and the others wait for it
            if entry.bands is None:
                entry.bands = self._operator.compute(entry.window, group)
        return entry.bands[name][window.slices_in(entry.window)]
