"""Batches of simulated examples, as arrays for the network."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.ice.network.inputs import OVERVIEW_SIDE, input_planes
from snap_ops.algorithms.ice.network.model import floor_to_answer
from snap_ops.algorithms.kernel import Array
from training.simulator.examples import DETAIL_SIDE, Example, Scene, draw_scene, observe

BATCH = 8
_NEW_SCENES = 2  # in each batch; the others are earlier scenes, observed anew
_REMEMBERED = 2000


class Batch(NamedTuple):
    """Targets hold the weight of each cell, its ice fraction and its noise floor."""

    overview: Array
    detail: Array
    positions: Array
    overview_targets: Array
    detail_targets: Array


def batches(*seed: int, hard: bool = False) -> Iterator[Batch]:
    """An endless stream that the seed determines. `hard` is as for `draw_scene`."""
    rng = np.random.default_rng(seed)
    scenes: list[Scene] = []
    for step in count():
        new = [draw_scene(*seed, step, index, hard=hard) for index in range(_NEW_SCENES)]
        scenes = scenes[-_REMEMBERED:] + new
        chosen = new + [scenes[index] for index in rng.integers(len(scenes), size=BATCH - _NEW_SCENES)]
        rows = [as_arrays(scene, *seed, step, index) for index, scene in enumerate(chosen)]
        rows[::2] = map(_transposed, rows[::2])
        yield Batch(*(np.array(column, np.float32) for column in zip(*rows, strict=True)))


def as_arrays(scene: Scene, *seed: int) -> Batch:
    """One observation of a scene, without the batch's axis."""
    overview, detail = observe(scene, *seed)
    rows, columns = np.indices((DETAIL_SIDE, DETAIL_SIDE)) + 0.5
    positions = np.dstack([columns + scene.corner[1], rows + scene.corner[0]])
    positions = 2 * positions / (scene.factor * OVERVIEW_SIDE) - 1
    return Batch(
        input_planes(overview.view),
        input_planes(detail.view),
        positions,
        _targets(overview),
        _targets(detail),
    )


def _transposed(example: Batch) -> Batch:
    """With rows and columns exchanged, which shows the network a known scene in a new way."""
    transposed = Batch(*(images.swapaxes(1, 2) for images in example))
    return transposed._replace(positions=example.positions.swapaxes(0, 1)[..., ::-1])


def _targets(example: Example) -> Array:
    return np.array([example.view.valid, np.clip(example.ice_fraction, 0, 1), floor_to_answer(example.floor)])
