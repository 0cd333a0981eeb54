"""The 125-rule Mamdani fuzzy inference system, defined in scikit-fuzzy, and a table of its output.

The inputs are the differences in three scattering parameters, scaled from 0 to 1. The output is a weight.

Rules: Hassan, Pal, Banerjee and Sinha Chaudhuri, "Fuzzy Logic based adaptive phase information preserved
de-speckled filter for dual polarized SAR data" (2023), Table III.
"""

from itertools import product
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Image, mamdani

TERMS = ("VL", "L", "A", "H", "VH")
"""The linguistic terms of every variable: very low, low, average, high and very high."""
CENTRES = (0.0, 0.2, 0.4, 0.6, 0.8)
SIGMA = 0.1
"""Each term's membership function is a Gaussian of this width around its value in `CENTRES`."""
INPUTS = ("first", "second", "third")
UNIVERSE_POINTS = 101
"""The number of points from 0 to 1 at which the membership functions are sampled."""
TABLE_POINTS = 81
"""Nodes along each input. The sets cross at multiples of 0.1, so the surface's main creases lie on nodes."""

# RULES[first][second] lists the weight's term for each term of the third input. The rules are as printed in the
# paper, even where they are not monotonic.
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
    """Return the system's output on a regular grid, with `TABLE_POINTS` nodes from 0 to 1 along each of three axes."""
    return _system().tabulate([np.linspace(0, 1, TABLE_POINTS)] * len(INPUTS))
