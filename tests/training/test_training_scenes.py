"""The simulator that the ice network is trained on, and the training itself where PyTorch is installed."""

from itertools import islice

import numpy as np
import pytest

from snap_ops.algorithms.core import Window
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.ice.network.inputs import OVERVIEW_SIDE, View, input_planes, overview_planes
from snap_ops.algorithms.ice.network.model import WEIGHTS_FILE, load_ensemble
from training.batches import batches
from training.simulator.examples import DETAIL_SIDE, draw_scene
from training.simulator.grid import Draws, Grid

UNSEEN = 7001  # a seed that the shipped weights were not trained on


def test_a_seed_gives_the_same_batches_and_another_gives_others():
    first, again, other = (next(batches(seed)) for seed in (UNSEEN, UNSEEN, UNSEEN + 1))
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first.detail, other.detail)
    assert all(np.isfinite(array).all() for array in first)


def test_the_overview_and_the_detail_show_the_same_scene():
    fractions, levels = [], []
    for index in range(60):
        scene = draw_scene(UNSEEN, index)
        rows, columns = ((start + np.arange(DETAIL_SIDE)) // scene.factor for start in scene.corner)
        under = np.ix_(rows.clip(max=OVERVIEW_SIDE - 1), columns.clip(max=OVERVIEW_SIDE - 1))
        coarse, fine = scene.overview.sigma0[0][under], scene.detail.sigma0[0]
        if (sea := np.isfinite(coarse + fine)).sum() > 500:
            fractions.append(
                scene.overview.ice_fraction[under][sea].mean() - scene.detail.ice_fraction[sea].mean()
            )
            levels.append(10 * np.log10(coarse[sea].mean() / fine[sea].mean()))
    assert len(levels) > 40
    assert np.std(fractions) < 0.05
    assert np.std(levels) < 0.4


def test_a_coarse_grid_keeps_the_share_of_a_field_above_a_threshold():
    """A Gaussian exceeds one standard deviation on 15.9 % of the area."""
    x, y = np.indices((300, 300), np.float32) * 3
    for footprint in (0.1, 3, 30):
        assert Grid(x, y, footprint, Draws(1)).field(5).above(1).mean() == pytest.approx(0.159, abs=0.015)


def test_each_orientation_keeps_the_detail_on_its_place_in_the_overview():
    """The incidence is smooth, so it must be the same in both views."""
    incidence_plane = 2
    compared = 0
    for batch in islice(batches(UNSEEN), 3):
        for overview, detail, positions in zip(batch.overview, batch.detail, batch.positions, strict=True):
            rows, columns = (positions * OVERVIEW_SIDE).astype(int).clip(0, OVERVIEW_SIDE - 1)
            coarse = overview[incidence_plane][np.ix_(rows, columns)]
            fine = detail[incidence_plane]
            both = (coarse != 0) & (fine != 0)
            np.testing.assert_allclose(coarse[both], fine[both], atol=0.15)
            compared += both.any()
    assert compared > 25


def test_the_package_computes_what_pytorch_does():
    torch = pytest.importorskip("torch")
    from training.network import IceNetwork

    co, cross = np.random.default_rng(0).gamma(20, [[[2e-3]], [[1e-4]]], (2, 128, 128)).astype(np.float32)
    co[:30, :40] = cross[:30, :40] = np.nan
    incidence = np.broadcast_to(np.linspace(30, 34, 128, dtype=np.float32), co.shape)
    view = View(co, cross, incidence, 400)
    overview = View(block_means(co, 2), block_means(cross, 2), block_means(incidence, 2), 800)
    member = load_ensemble()[0]
    network = IceNetwork()
    network.load_state_dict({name: torch.from_numpy(values) for name, values in member.weights.items()})
    positions = np.tile((np.arange(128, dtype=np.float32) + 0.5) / 128, (2, 1))
    arrays = (overview_planes(overview), input_planes(view), positions)
    _, expected = network(*(torch.from_numpy(array[None]) for array in arrays))
    found = member.outputs(arrays[1], member.context(arrays[0]), 2, Window.of(co.shape))
    np.testing.assert_allclose(found, expected[0].detach().numpy(), atol=1e-3)


def test_training_repeats_from_its_seed():
    pytest.importorskip("torch")
    from training.fit import fit_ensemble

    first, again = (list(fit_ensemble(UNSEEN, steps=4))[-1] for _ in range(2))
    np.testing.assert_equal(first, again)
    with np.load(WEIGHTS_FILE) as shipped:
        assert list(first) == shipped.files
