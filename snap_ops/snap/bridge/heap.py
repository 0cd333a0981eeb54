"""Keeping Java's heap small while tiles stream to a writer.

Java's collector answers a flow of short-lived arrays by growing the heap to its limit, which is most of the
machine's memory. Touching all those pages takes longer than collecting.
"""

from collections.abc import Iterable
from threading import Lock

from snap_ops.algorithms.core import Window
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java

_GARBAGE = 600 * 2**20


class Uncached:
    """Keeps tiles that go straight to a writer out of SNAP's cache, where they would grow old.

    If one is asked for twice, another node reads them too, and they are cached again.
    """

    def __init__(self, target: Java, names: Iterable[str]) -> None:
        images = (
            java.cast(target.getBand(name).getSourceImage().getImage(0), java.OpImage) for name in names
        )
        self._caches = [(image, image.getTileCache()) for image in images if image]
        self._served: set[tuple[str, Window]] = set()
        for image, _ in self._caches:
            image.setTileCache(None)

    def served(self, name: str, window: Window) -> None:
        if (name, window) in self._served:
            caches, self._caches = self._caches, []
            for image, cache in caches:
                image.setTileCache(cache)
        self._served.add((name, window))


class Heap:
    def __init__(self) -> None:
        self._lock, self._live = Lock(), self._used()

    def tidy(self) -> None:
        """Collect once there is enough garbage, and at least as much as is in use."""
        with self._lock:
            if self._used() - self._live > max(_GARBAGE, self._live):
                _drop_written_tiles()
                java.System.gc()
                self._live = self._used()

    @staticmethod
    def _used() -> int:
        runtime = java.Runtime.getRuntime()
        return int(runtime.totalMemory() - runtime.freeMemory())


def _drop_written_tiles() -> None:
    """A Write at the end of a graph caches a blank tile for each that it writes, and nothing reads them."""
    cache = java.cast(java.JAI.getDefaultInstance().getTileCache(), java.SunTileCache)
    tiles = java.cast(cache.getCachedObject(), java.Hashtable).values().toArray() if cache else ()
    for owner in {java.cast(tile, java.CachedTile).getOwner() for tile in tiles}:
        if (image := java.cast(owner, java.OperatorImage)) and image.getOperatorContext().isOutputNode():
            image.setTileCache(None)
