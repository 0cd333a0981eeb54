"""Keeping Java's heap small while tiles stream to a writer.

Java's garbage collector responds to a stream of short-lived arrays by growing the heap to its limit, which is
most of the machine's memory. Touching all those pages takes longer than collecting the garbage.
"""

from collections.abc import Iterable
from threading import Lock

from snap_ops.algorithms.core import Window
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java

_MINIMUM_GARBAGE = 600 * 2**20
"""The growth of the heap, in bytes, below which a collection is not worth its pause."""


class TileCacheBypass:
    """Keeps the tiles of bands that go straight to a writer out of SNAP's tile cache, where nothing reads them.

    If a tile is requested twice, another node reads these bands too, and caching is switched on again.
    """

    def __init__(self, target: Java, names: Iterable[str]) -> None:
        images = (
            java.cast(target.getBand(name).getSourceImage().getImage(0), java.OpImage) for name in names
        )
        self._caches = [(image, image.getTileCache()) for image in images if image]
        self._served: set[tuple[str, Window]] = set()
        for image, _ in self._caches:
            image.setTileCache(None)

    def record_request(self, name: str, window: Window) -> None:
        """Note that SNAP asked for a tile of the band `name`, and restore the caches if it had asked before."""
        if (name, window) in self._served:
            caches = self._caches
            self._caches = []
            for image, cache in caches:
                image.setTileCache(cache)
        self._served.add((name, window))


class HeapCollector:
    """Runs Java's garbage collector before the heap has grown far."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._live_bytes = self._used()

    def collect_if_needed(self) -> None:
        """Collect once the garbage exceeds both a minimum and what was in use after the last collection."""
        with self._lock:
            if self._used() - self._live_bytes > max(_MINIMUM_GARBAGE, self._live_bytes):
                _drop_written_tiles()
                java.System.gc()
                self._live_bytes = self._used()

    @staticmethod
    def _used() -> int:
        runtime = java.Runtime.getRuntime()
        return int(runtime.totalMemory() - runtime.freeMemory())


def _drop_written_tiles() -> None:
    """Empty the cache of a graph's final Write, which keeps a blank tile for each tile that it has written."""
    cache = java.cast(java.JAI.getDefaultInstance().getTileCache(), java.SunTileCache)
    tiles = java.cast(cache.getCachedObject(), java.Hashtable).values().toArray() if cache else ()
    for owner in {java.cast(tile, java.CachedTile).getOwner() for tile in tiles}:
        if (image := java.cast(owner, java.OperatorImage)) and image.getOperatorContext().isOutputNode():
            image.setTileCache(None)
