import doctest
import inspect
import re

import pytest

import snap_ops
from snap_ops.algorithms import metrics
from snap_ops.product.slc import complex_pairs
from snap_ops.simulate import simulate_grd, simulate_slc
from snap_ops.simulate.slicks import simulate_slicks

METRICS = "psnr mssim enl edge_correlation edge_preservation_index ratio_image ratio_statistics"
FUNCTIONS = [
    *filter(inspect.isfunction, (getattr(snap_ops, name) for name in snap_ops.__all__)),
    *(getattr(metrics, name) for name in METRICS.split()),
    *(complex_pairs, simulate_grd, simulate_slc, simulate_slicks),
]
every_function = pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)


@every_function
def test_the_example_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder().find(function)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried
    assert not failed


@every_function
def test_each_argument_is_described(function):
    section = re.search(r"Parameters\n-+\n(.*?)\n\n", inspect.getdoc(function), re.S)[1]
    heads = " ".join(line.partition(" : ")[0] for line in section.splitlines() if line[0] != " ")
    assert set(re.findall(r"\w+", heads)) == set(inspect.signature(function).parameters)
