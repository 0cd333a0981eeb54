import csv
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest

from snap_ops.algorithms.polarimetric_speckle import inference
from snap_ops.formats.cache.arrays import cached_array
from snap_ops.formats.cache.fuzzy_tables import fuzzy_surface

ARRAY = np.arange(60_000, dtype=np.float32).reshape(3, -1)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:skfuzzy")
def test_the_kernels_surface_matches_scikit_fuzzy():
    from skfuzzy.control import ControlSystemSimulation

    random = np.random.default_rng(0)
    corners = np.indices((2, 2, 2)).reshape(3, -1)
    inputs = np.hstack([random.random((3, 2000)), random.random((3, 500)) / 3, corners])
    simulation = ControlSystemSimulation(inference.control_system())
    simulation.inputs(dict(zip(inference.INPUTS, inputs, strict=True)))
    simulation.compute()
    error = np.abs(fuzzy_surface()(inputs) - simulation.output["weight"]).max()
    print(f"largest difference: {error:.4f}")
    assert error < 0.01


def test_known_values_and_inputs_out_of_range():
    inputs = np.tile([0, 0.2, 0.4, 0.6, 0.8, -1, np.nan, np.inf], (3, 1))
    expected = [0.794, 0.715, 0.442, 0.239, 0.127, 0.794, 0.794, 0.125]
    np.testing.assert_allclose(fuzzy_surface()(inputs), expected, atol=0.003)


def test_the_rules_are_the_papers(real_data):
    with (real_data / "dual-pol-rules.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 125
    for row in rows:
        i, j, k = (inference.TERMS.index(row[name]) for name in inference.INPUTS)
        assert inference.RULES[i][j].split()[k] == row["weight"]


def test_a_second_process_does_not_import_scikit_fuzzy():
    fuzzy_surface.cache_clear()
    peak = fuzzy_surface().peak
    script = (
        "import sys; from snap_ops.formats.cache.fuzzy_tables import fuzzy_surface;"
        "print(fuzzy_surface().peak, 'skfuzzy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [str(peak), "False"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SNAP_OPS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def was_built(recipe=b"one"):
    calls = []
    result = cached_array("table", recipe, ARRAY.shape, lambda: calls.append(1) or ARRAY)
    np.testing.assert_array_equal(result, ARRAY)
    return bool(calls)


def test_each_recipe_is_built_once(folder):
    assert [was_built(recipe) for recipe in (b"one", b"one", b"two", b"one")] == [True, False, True, False]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-4], lambda b: b + b"\0", lambda b: b[:999] + b"\xff" + b[1000:]]
)
def test_a_damaged_file_is_replaced(folder, damage):
    was_built()
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [was_built(), was_built()] == [True, False]


def test_a_cache_that_cannot_be_made_only_costs_time(folder, caplog):
    folder.write_text("a file")
    assert [was_built(), was_built()] == [True, True]
    assert "SNAP_OPS_CACHE" in caplog.text


def test_a_read_only_cache_is_read_and_left_alone(folder):
    was_built()
    folder.chmod(0o555)
    try:
        if os.access(folder, os.W_OK):
            pytest.skip("this user can write anywhere")
        assert [was_built(), was_built(b"two"), was_built(b"two")] == [False, True, True]
    finally:
        folder.chmod(0o755)


def test_simultaneous_writers_leave_one_sound_file(folder, caplog):
    together = Barrier(4, timeout=60)

    def build():
        together.wait()
        return ARRAY

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: cached_array("table", b"one", ARRAY.shape, build), range(4)))
    assert len(list(folder.iterdir())) == 1
    assert not was_built()
    assert not caplog.text
