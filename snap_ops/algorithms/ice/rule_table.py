"""A fuzzy rule base as a look-up table, which is fast enough for every pixel."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import Array, Image
from snap_ops.algorithms.core.rule_base import RuleBase


@dataclass(frozen=True)
class RuleTable:
    """A rule base with its precomputed outputs. `answers` has one axis for each input, and runs from 0 to 1."""

    rules: RuleBase
    answers: Image

    def __call__(self, **inputs: Array) -> Image:
        """Look up the output at the nearest node of the table.

        Each keyword names an input of the rules, and gives an array. All arrays and the result have one shape.
        NaN counts as the input's first term.
        """
        from snap_ops.algorithms.ice.loops import add_index

        shape = next(iter(inputs.values())).shape
        index = np.zeros(int(np.prod(shape)), np.intp)
        for variable in self.rules.inputs:
            low = variable.terms[0][1]
            high = variable.terms[-1][1]
            scale = np.float32(variable.steps / (high - low))
            values = np.ascontiguousarray(inputs[variable.name], np.float32).ravel()
            add_index(index, values, np.float32(low), scale, variable.steps)
        return self.answers.ravel().take(index, mode="clip").reshape(shape)


Tables: TypeAlias = Mapping[RuleBase, RuleTable]
