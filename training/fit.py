"""The training loop, in two stages that draw their scenes from different mixtures."""

import logging
from collections.abc import Iterator

import numpy as np
import torch
from torch.utils.data import DataLoader, IterableDataset

from snap_ops.algorithms.kernel import Array
from training.batches import Batch, batches
from training.simulator.mixture import FIRST_STAGE, SECOND_STAGE, Mixture
from training.trainer import Trainer

log = logging.getLogger(__name__)

_REPORT_STEPS = 500  # the interval at which the loss is logged and the weights are yielded
_FIRST_STAGE_SHARE = 5 / 11  # of the steps
_EARLY_SNAPSHOT_SHARE = 0.57  # of the steps; the early snapshot is the last one up to this point


class _Stream(IterableDataset):
    """The batches, which a second process simulates while this one trains."""

    def __init__(self, seed: int, mixture: Mixture, first_step: int) -> None:
        self.seed = seed
        self.mixture = mixture
        self.first_step = first_step

    def __iter__(self) -> Iterator[Batch]:
        for batch in batches(self.seed, self.mixture, self.first_step):
            tensors = Batch(*map(torch.from_numpy, batch))
            yield tensors._replace(  # the layout in which PyTorch convolves fastest
                overview=tensors.overview.contiguous(memory_format=torch.channels_last),
                detail=tensors.detail.contiguous(memory_format=torch.channels_last),
            )


def fit_ensemble(seed: int, steps: int) -> Iterator[dict[str, Array]]:
    """Train the network, and yield the content of the weights file at intervals and at the end.

    The file holds the latest weights and an early snapshot. The early one still leans toward ice, as the first
    stage taught it, and so offsets the tendency of the latest weights to take real level ice for water.
    """
    early: dict[str, Array] = {}
    for step, weights in fit(seed, steps):
        if step <= _EARLY_SNAPSHOT_SHARE * steps or not early:
            early = {f"early.{name}": values for name, values in weights.items()}
        yield {f"last.{name}": values for name, values in weights.items()} | early


def fit(seed: int, steps: int) -> Iterator[tuple[int, dict[str, Array]]]:
    """Run both stages. Yield the step and the weights by name, at intervals and at the end of each stage."""
    second_stage_start = round(_FIRST_STAGE_SHARE * steps)
    weights = None
    for step, weights in fit_stage(seed, steps, range(second_stage_start), FIRST_STAGE):
        yield step, weights
    yield from fit_stage(seed, steps, range(second_stage_start, steps), SECOND_STAGE, weights)


def fit_stage(
    seed: int, steps: int, stage: range, mixture: Mixture, start: dict[str, Array] | None = None
) -> Iterator[tuple[int, dict[str, Array]]]:
    """Run the steps in `stage` of a training of `steps` steps, from the weights `start` or from random ones."""
    torch.set_num_threads(1)  # so that a seed repeats
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    trainer = Trainer(steps, stage.start, start)
    stream = DataLoader(
        _Stream(seed, mixture, stage.start), batch_size=None, num_workers=1, prefetch_factor=32
    )
    losses = []
    for index, batch in zip(stage, stream, strict=False):
        losses.append(trainer.step(batch))
        step = index + 1
        if step % _REPORT_STEPS == 0 or step == stage.stop:
            means = np.mean(losses[-_REPORT_STEPS:], axis=0)
            log.info("Step %d of %d: overview loss %.3f, detail loss %.3f", step, steps, *means)
            yield step, trainer.weights()
