"""Which kernels the shipped graphs call, so that a first run can compile them side by side.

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
"""The one list that is no graph's: that of the demonstration's scenes."""

_METHOD_PARAMETERS = ("filter", "mode", "method")


def method_names(operators: Iterable[Operator]) -> set[str]:
    """Each operator's name, with the parameter that chooses among its algorithms if it has one."""
    return {
        " ".join([each.name, *(str(each.values[key]) for key in _METHOD_PARAMETERS if key in each.values)])
        for each in operators
        if each.name not in ("Read", "Write")
    }


def kernels_of(*names: str) -> list[Variant]:
    """Those of the lists with these names, in the order of their first call."""
    return [Variant(*_stored()["kernels"][index]) for name in names for index in _stored()["lists"][name]]


def kernels_for(operators: Iterable[Operator]) -> list[Variant]:
    """Those of every shipped graph whose methods are all among these operators'."""
    present = method_names(operators)
    return kernels_of(*(name for name, methods in _stored()["methods"].items() if present >= set(methods)))


@cache
def _stored() -> Any:
    return json.loads(LISTS_FILE.read_bytes())
