"""A fuzzy rule base as a look-up table, which is fast enough for every pixel."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import Array, Image
from snap_ops.algorithms.core.rule_base import RuleBase


@dataclass(frozen=True)
class RuleTable:
    rules: RuleBase
    answers: Image

    def __call__(self, **inputs: Array) -> Image:
        """The answer at the nearest node, for images of each input. NaN counts as the first term."""
        from snap_ops.algorithms.ice.loops import add_index

        shape = next(iter(inputs.values())).shape
        index = np.zeros(int(np.prod(shape)), np.intp)
        for variable in self.rules.inputs:
            low, high = variable.terms[0][1], variable.terms[-1][1]
            values = np.ascontiguousarray(inputs[variable.name], np.float32).ravel()
            add_index(
                index, values, np.float32(low), np.float32(variable.steps / (high - low)), variable.steps
            )
        return self.answers.ravel().take(index, mode="clip").reshape(shape)


Tables: TypeAlias = Mapping[RuleBase, RuleTable]
