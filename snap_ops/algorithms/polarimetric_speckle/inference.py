"""The 125-rule Mamdani system, defined in scikit-fuzzy, and a table of its surface.

Rules: Hassan, Pal, Banerjee and Sinha Chaudhuri, "Fuzzy Logic based adaptive phase information preserved
de-speckled filter for dual polarized SAR data" (2023), Table III.
"""

from itertools import product
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Image, mamdani

TERMS = ("VL", "L", "A", "H", "VH")
CENTRES = (0.0, 0.2, 0.4, 0.6, 0.8)
SIGMA = 0.1
INPUTS = ("first", "second", "third")
UNIVERSE_POINTS = 101
TABLE_POINTS = 81
"""Nodes along each input. The sets cross at multiples of 0.1, so the surface's main creases lie on nodes."""

# RULES[first][second] lists the weight for each term of the third input. Not monotonic, as printed.
RULES = (
    (
        "VH VH VH VH VH",
        "VH VH VH H  H",
        "VH H  A  A  L",
        "VH A  A  L  L",
        "H  H  A  A  A",
    ),
    (
        "VH VH VH VH VH",
        "VH VH H  H  A",
        "H  H  A  A  A",
        "H  H  A  L  L",
        "H  H  A  L  L",
    ),
    (
        "VH H  H  A  L",
        "H  H  H  A  L",
        "H  H  A  A  L",
        "A  A  A  L  L",
        "A  A  L  L  L",
    ),
    (
        "H  H  A  L  L",
        "H  H  A  L  L",
        "A  A  L  L  L",
        "A  L  L  L  VL",
        "A  L  L  VL VL",
    ),
    (
        "H  H  A  A  A",
        "H  H  A  L  L",
        "A  A  A  L  L",
        "L  L  L  VL VL",
        "L  L  L  VL VL",
    ),
)


def control_system() -> Any:
    """The `skfuzzy.control.ControlSystem`. Its `INPUTS` and its output, "weight", run from 0 to 1."""
    from skfuzzy import control

    return control.ControlSystem(_system().control_rules())


def _system() -> mamdani.System:
    from skfuzzy import gaussmf

    universe = np.linspace(0, 1, UNIVERSE_POINTS)
    terms = {term: gaussmf(universe, centre, SIGMA) for term, centre in zip(TERMS, CENTRES, strict=True)}
    rules = tuple(
        ((TERMS[i], TERMS[j], TERMS[k]), RULES[i][j].split()[k])
        for i, j, k in product(range(len(TERMS)), repeat=3)
    )
    inputs = tuple(mamdani.Variable(name, universe, terms) for name in INPUTS)
    return mamdani.System(inputs, mamdani.Variable("weight", universe, terms), rules)


def tabulate() -> Image:
    """The system's output on a regular grid over its three inputs."""
    return _system().tabulate([np.linspace(0, 1, TABLE_POINTS)] * len(INPUTS))
