"""Arrays that are slow to compute, kept in the user's cache folder. Losing one only costs time."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from snap_ops.algorithms.kernel import Image
from snap_ops.errors import SnapOpsError
from snap_ops.formats.files.atomic import staged
from snap_ops.paths import cache_folder

log = logging.getLogger(__name__)


def cached_array(
    name: str, recipe: bytes, shape: tuple[int, ...], build: Callable[[], Image], *, warn: bool = True
) -> Image:
    """Return the float32 array that `build` computes, reading it from disk if it was built before.

    The file's name holds a hash of the recipe, so that different versions never share a file. The file starts
    with a checksum, so that damage is noticed. It appears by one rename, so concurrent writers need no lock.

    Parameters
    ----------
    name : str
        The start of the file's name, which also names the array in notices.
    recipe : bytes
        Everything that the result depends on.
    shape : tuple of int
        The array's shape. One length may be -1.
    build : callable
        Computes the array.
    warn : bool
        Whether a cache that cannot be written deserves a warning, because the user would notice the delay.
    """
    file_name = f"{name}-{hashlib.sha256(recipe).hexdigest()[:16]}.bin"
    # RuntimeError: the user has no home folder.
    with suppress(OSError, RuntimeError), (cache_folder() / file_name).open("rb") as file:
        checksum = file.read(32)  # the length of a SHA-256 digest
        samples = file.read()
        if checksum == _checksum(recipe, samples):
            return np.frombuffer(samples, "<f4").reshape(shape)
    array = build()
    samples = array.astype("<f4").tobytes()
    try:
        with staged(cache_folder() / file_name) as path:
            path.write_bytes(_checksum(recipe, samples) + samples)
    except (SnapOpsError, OSError, RuntimeError) as error:
        message = "The %s is rebuilt in each run until SNAP_OPS_CACHE names a writable folder. %s"
        log.log(logging.WARNING if warn else logging.INFO, message, name, error)
    return array


def _checksum(recipe: bytes, samples: bytes) -> bytes:
    return hashlib.sha256(recipe + samples).digest()
