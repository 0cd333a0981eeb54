"""Batches of simulated examples, as arrays for the network."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.ice.network.inputs import OVERVIEW_SIDE, input_planes, overview_planes
from snap_ops.algorithms.ice.network.model import encode_floor
from snap_ops.algorithms.kernel import Array
from training.simulator.examples import DETAIL_SIDE, Example, Scene, draw_scene, observe
from training.simulator.mixture import SECOND_STAGE, Mixture

BATCH = 16  # examples in each step
_NEW_SCENES = 3  # in each batch; the others are earlier scenes with new noise and speckle, which is cheaper
_REPLAY_SCENES = 4000  # the number of earlier scenes that are kept for reuse


class Batch(NamedTuple):
    """The inputs and targets of one training step. Images have the shape (examples, planes, rows, columns)."""

    overview: Array
    detail: Array
    overview_targets: Array
    """Three planes: the weight of each cell in the loss, its ice fraction, and its encoded noise floor."""
    detail_targets: Array
    positions: Array
    """Where the detail's rows and columns lie in the overview, from 0 to 1. The shape is (examples, 2, side)."""


def batches(seed: int, mixture: Mixture = SECOND_STAGE, first_step: int = 0) -> Iterator[Batch]:
    """Yield batches without end. They depend only on the arguments, and each step draws some new scenes."""
    rng = np.random.default_rng(seed)
    scenes: list[Scene] = []
    for step in count(first_step):
        new = [draw_scene(seed, step, index, mixture=mixture) for index in range(_NEW_SCENES)]
        scenes = scenes[-_REPLAY_SCENES:] + new
        replayed = rng.integers(len(scenes), size=BATCH - _NEW_SCENES)
        chosen = new + [scenes[index] for index in replayed]
        examples = [
            _reoriented(_as_arrays(scene, seed, step, index), rng) for index, scene in enumerate(chosen)
        ]
        yield Batch(*(np.stack(arrays, dtype=np.float32) for arrays in zip(*examples, strict=True)))


def _as_arrays(scene: Scene, *seed: int) -> Batch:
    """Observe a scene once, and return the fields of a `Batch` without the axis of the examples."""
    overview, detail = observe(scene, *seed)
    centres = np.add.outer(scene.corner, np.arange(DETAIL_SIDE) + 0.5)
    return Batch(
        overview_planes(overview.view),
        input_planes(detail.view),
        _targets(overview),
        _targets(detail),
        centres / (scene.factor * OVERVIEW_SIDE),
    )


def _reoriented(example: Batch, rng: np.random.Generator) -> Batch:
    """Augment an example by flipping and transposing it into one of the eight orientations of a square."""
    *images, (rows, columns) = example
    if rng.random() < 0.5:
        images = [image[:, ::-1] for image in images]
        rows = 1 - rows[::-1]
    if rng.random() < 0.5:
        images = [image[:, :, ::-1] for image in images]
        columns = 1 - columns[::-1]
    if rng.random() < 0.5:
        images = [image.swapaxes(1, 2) for image in images]
        rows, columns = columns, rows
    return Batch(*(np.ascontiguousarray(image) for image in images), np.array([rows, columns]))


def _targets(example: Example) -> Array:
    ice_fraction = np.clip(example.ice_fraction, 0, 1)
    return np.array([example.view.valid, ice_fraction, encode_floor(example.floor)], np.float32)
