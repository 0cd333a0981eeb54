"""Keeping machine code on disk, in one checksummed file for each kernel and signature.

numba's own cache does not serve. It stamps a kernel with its own source file alone, though the code of everything
that it calls is compiled into it, and it runs a damaged file as it is. This one uses numba's internals. If they
have changed, or if the disk fails, the kernel is simply compiled.
"""

import hashlib
import inspect
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from snap_ops import __version__
from snap_ops.paths import cache_folder

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[2]
_ALGORITHMS = _PACKAGE / "algorithms"
_SUFFIX = ".nbc"
_CHECKSUM_BYTES = 32


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Give our cache to numba's dispatcher of a function."""
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return
    try:
        from numba.core.caching import NullCache

        if not isinstance(dispatcher._cache, NullCache):
            raise TypeError("numba's dispatchers have another kind of cache")
        dispatcher._cache = _cache_class(NullCache)(function)
    except Exception:
        _warn_once(_CHANGED_NUMBA)


def is_on_disk(dispatcher: Any, signature: str) -> bool | None:
    """Whether a kernel has been compiled for a signature in numba's notation. None if it could not be kept."""
    try:
        path = dispatcher._cache.path(signature, dispatcher.targetctx)
    except Exception:
        return None
    return None if path is None else bool(path.is_file())


_NO_FOLDER = (
    "Compiled code cannot be kept, so each run compiles anew; set NUMBA_CACHE_DIR to a writable folder."
)
_CHANGED_NUMBA = (
    "Compiled code cannot be kept with this version of numba, so each run compiles anew; "
    "upgrade snap-ops, or install an older numba."
)


@cache
def _warn_once(message: str) -> None:
    log.warning(message)


class _KernelFiles:
    """The part of numba's cache protocol that loads and saves. Arguments that numba may add are ignored."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        name = f"{function.__module__}.{function.__qualname__}"
        self._name = name.replace("<", "").replace(">", "")

    def path(self, signature: Any, context: Any) -> Path | None:
        """The file's name holds a hash of the source, and one of all else that the machine code depends on."""
        import llvmlite
        import numba
        from numba.core import serialize, sigutils

        folder = kernel_folder()
        if folder is None:
            return None
        argument_types, _ = sigutils.normalize_signature(signature)
        captured = [cell.cell_contents for cell in self._function.__closure__ or ()]
        variant = (
            [str(each) for each in argument_types],
            self._function.__code__.co_firstlineno,
            serialize.dumps(captured) if captured else None,
            context.codegen().magic_tuple(),
            numba.__version__,
            llvmlite.__version__,
            sys.implementation.cache_tag,
        )
        source_key = _source_key(Path(inspect.getfile(self._function)))
        return folder / f"{self._name}-{source_key}-{_short_hash(repr(variant).encode())}{_SUFFIX}"

    def load_overload(self, signature: Any = None, context: Any = None, *_: Any, **__: Any) -> Any:
        """Return the cached kernel, or None, which makes numba compile it."""
        try:
            path = self.path(signature, context)
            content = _checked_content(path) if path else None
            return None if content is None else _rebuilt(content, context)
        except Exception:
            _warn_once(_CHANGED_NUMBA)
            return None

    def save_overload(self, signature: Any = None, result: Any = None, *_: Any, **__: Any) -> None:
        try:
            from numba.core import serialize

            path = self.path(signature, result.target_context)
            if path is None:
                _warn_once(_NO_FOLDER)
            # Such globals are addresses, which mean nothing in another process.
            elif not result.library.has_dynamic_globals:
                _write_with_checksum(path, serialize.dumps(result._reduce()))
                self._remove_older_than(path)
        except OSError:
            _warn_once(_NO_FOLDER)
        except Exception:
            _warn_once(_CHANGED_NUMBA)

    def _remove_older_than(self, path: Path) -> None:
        """Remove what was compiled from another state of the source."""
        current = path.name.rpartition("-")[0]
        with suppress(OSError):
            for other in path.parent.iterdir():
                if other.name.startswith(f"{self._name}-") and not other.name.startswith(current):
                    other.unlink()


@cache
def _cache_class(null_cache: type) -> type:
    """Make our cache class, which inherits the rest of numba's protocol from numba's empty cache."""
    return type("KernelCache", (_KernelFiles, null_cache), {})


def _rebuilt(content: bytes, context: Any) -> Any:
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    # Setting up the whole compiler would cost every run half a second, and the runtime is usually enough.
    with suppress(Exception):
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(content))
    context.refresh()
    return CompileResult._rebuild(context, *pickle.loads(content))


def _checked_content(path: Path) -> bytes | None:
    """The content of a cache file, or None if it is missing or damaged. Compiling the kernel again replaces it."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_BYTES:]
    return content if stored[:_CHECKSUM_BYTES] == _checksum(path, content) else None


def _write_with_checksum(path: Path, content: bytes) -> None:
    """The file appears by one rename, so that concurrent writers need no lock."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.urandom(4).hex()}")
    try:
        partial.write_bytes(_checksum(path, content) + content)
        # Windows refuses to replace a file that another process is reading. That file is as good as ours.
        with suppress(PermissionError):
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


@cache
def kernel_folder() -> Path | None:
    """The first that is writable of NUMBA_CACHE_DIR, the package's own folder and the user's cache folder."""
    own = f"kernels-{_short_hash(os.fsencode(_PACKAGE))}"  # two installations must not evict each other
    folders = [_ALGORITHMS / "__pycache__" / "kernels"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen).absolute() / own)
    with suppress(RuntimeError):  # the user has no home folder
        folders.append(cache_folder() / own)
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _source_key(file: Path) -> str:
    """A hash of all the source that a kernel in this file can hold.

    The kernels of `algorithms` use no other layer. Any other kernel may call anything of ours, and of its own package.
    """
    folders = [_ALGORITHMS] if file.is_relative_to(_ALGORITHMS) else [_PACKAGE]
    if not file.is_relative_to(_PACKAGE):
        packages = [parent for parent in file.parents if (parent / "__init__.py").is_file()]
        folders += packages[-1:]
    return _short_hash(b"".join([__version__.encode(), file.read_bytes(), *map(_folder_hash, folders)]))


@cache
def _folder_hash(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for parent, children, names in os.walk(folder):
        children[:] = sorted(name for name in children if name != "__pycache__")
        for name in sorted(name for name in names if name.endswith(".py")):
            digest.update(Path(parent, name).read_bytes())
    return digest.digest()


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
