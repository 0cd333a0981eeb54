"""Keeping machine code on disk, under a hash of all the source that it can hold.

numba stamps a kernel with its own file alone, though the code of everything that it calls is compiled into it.
This uses numba's internals. On any surprise, and on any fault of the disk, the kernel is simply compiled.
"""

import hashlib
import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from snap_ops import __version__

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[1]
_ALGORITHMS = _PACKAGE / "algorithms"


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    if not hasattr(dispatcher, "_cache"):  # NUMBA_DISABLE_JIT
        return
    try:
        dispatcher._cache = _cache_class()(function, _source_key(Path(inspect.getfile(function))))
    except Exception:
        _tell_once()


@cache
def _tell_once() -> None:
    log.warning(
        "Compiled code cannot be kept, so each run compiles anew; set NUMBA_CACHE_DIR to a writable folder."
    )


@cache
def _source_key(file: Path) -> str:
    """`algorithms` imports no other layer but `errors`, which no kernel uses. Any other kernel may call anything."""
    folders = [_ALGORITHMS] if file.is_relative_to(_ALGORITHMS) else [_PACKAGE]
    if not file.is_relative_to(_PACKAGE) and (
        packages := [p for p in file.parents if (p / "__init__.py").is_file()]
    ):
        folders.append(packages[-1])
    parts = [__version__.encode(), file.read_bytes(), *map(_digest, folders)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def _digest(folder: Path) -> bytes:
    return b"".join(hashlib.sha256(path.read_bytes()).digest() for path in sorted(folder.rglob("*.py")))


@cache
def _cache_class() -> Any:
    from numba.core.caching import FunctionCache, IndexDataCacheFile
    from numba.core.runtime import rtsys

    class SourceCache(FunctionCache):  # type: ignore[misc]
        def __init__(self, function: Callable[..., Any], key: str) -> None:
            super().__init__(function)
            # The key is in the names too, so an index that was cut short never points at older code.
            self._own = f"{self._impl.filename_base}.{key}"
            self._cache_file = IndexDataCacheFile(self._cache_path, self._own, key)

        def load_overload(self, signature: Any, context: Any) -> Any:
            """Without first setting up the compiler, which costs every run half a second."""
            with suppress(Exception):
                rtsys.initialize(context)
                if found := self._load_overload(signature, context):
                    return found
            try:
                return super().load_overload(signature, context)
            except Exception:  # a damaged file
                self._remove(lambda name: name.startswith(self._own))
                return None

        def save_overload(self, signature: Any, result: Any) -> None:
            self._remove(
                lambda name: name.startswith(self._impl.filename_base) and not name.startswith(self._own)
            )
            try:
                super().save_overload(signature, result)
            except Exception:
                _tell_once()

        def _remove(self, chosen: Callable[[str], bool]) -> None:
            with suppress(OSError):
                for path in Path(self._cache_path).glob("*.nb[ic]"):
                    if chosen(path.name):
                        path.unlink()

    return SourceCache
