"""Lists of the numba kernels that each shipped graph calls, so that a first run can compile them in parallel.

`python -m tests.engine.kernel_tracing` writes the lists. A kernel that they lack is compiled at its first call.
"""

import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from snap_ops.algorithms.compilation.pool import Variant
from snap_ops.operators.contract import Operator

LISTS_FILE = Path(__file__).with_suffix(".json")
SIMULATION = "simulation"
"""The name of the list for simulating the demonstration's scenes. Every other list is named after a graph."""

_METHOD_PARAMETERS = ("filter", "mode", "method")
"""The parameters that choose an operator's algorithm, and so decide which kernels it calls."""


def method_names(operators: Iterable[Operator]) -> set[str]:
    """Each operator's name, followed by the algorithm that it is set to, such as "Despeckle Lee Sigma"."""
    names = set()
    for operator in operators:
        if operator.name not in ("Read", "Write"):
            choices = [str(operator.values[key]) for key in _METHOD_PARAMETERS if key in operator.values]
            names.add(" ".join([operator.name, *choices]))
    return names


def kernels_of(*names: str) -> list[Variant]:
    """The kernels in the lists with these names, in the order of their first call."""
    stored = _stored()
    return [Variant(*stored["kernels"][index]) for name in names for index in stored["lists"][name]]


def kernels_for(operators: Iterable[Operator]) -> list[Variant]:
    """The kernels of every shipped graph that uses no method but those of these operators."""
    present = method_names(operators)
    graphs = [name for name, methods in _stored()["methods"].items() if present.issuperset(methods)]
    return kernels_of(*graphs)


@cache
def _stored() -> Any:
    return json.loads(LISTS_FILE.read_bytes())
