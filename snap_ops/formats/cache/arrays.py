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
    """What `build` returns, from disk if it was built before. `recipe` is all that the result depends on.

    The file's name holds a hash of the recipe, so versions do not meet. It starts with a hash of recipe and
    samples, so damage is noticed. It appears by one rename, so concurrent writers need no lock.
    One length in `shape` may be -1. `warn` is for an array whose loss the user would notice.
    """
    file_name = f"{name}-{hashlib.sha256(recipe).hexdigest()[:16]}.bin"
    # RuntimeError: the user has no home folder.
    with suppress(OSError, RuntimeError), (cache_folder() / file_name).open("rb") as file:
        seal, samples = file.read(32), file.read()
        if seal == _seal(recipe, samples):
            return np.frombuffer(samples, "<f4").reshape(shape)
    array = build()
    samples = array.astype("<f4").tobytes()
    try:
        with staged(cache_folder() / file_name) as path:
            path.write_bytes(_seal(recipe, samples) + samples)
    except (SnapOpsError, OSError, RuntimeError) as error:
        message = "The %s is rebuilt in each run until SNAP_OPS_CACHE names a writable folder. %s"
        log.log(logging.WARNING if warn else logging.INFO, message, name, error)
    return array


def _seal(recipe: bytes, samples: bytes) -> bytes:
    return hashlib.sha256(recipe + samples).digest()
