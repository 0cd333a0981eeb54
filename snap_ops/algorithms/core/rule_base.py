"""Fuzzy rules that are written in words, and defined in scikit-fuzzy."""

from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, mamdani

VERDICTS = {"no": 0.0, "unlikely": 0.25, "unsure": 0.5, "likely": 0.75, "yes": 1.0}
_VERDICT_WIDTH = 0.125  # of the foot on each side, so that no verdict hides another


@dataclass(frozen=True)
class Input:
    """Each term is wholly true at its value, and fades to its neighbours'. The outer ones hold beyond."""

    name: str
    meaning: str
    terms: tuple[tuple[str, float], ...]
    steps: int = 1
    """The steps of a look-up table from the first term to the last."""

    @property
    def nodes(self) -> Array:
        return np.linspace(self.terms[0][1], self.terms[-1][1], self.steps + 1)


@dataclass(frozen=True)
class Rule:
    """`terms` has a word for each input, or "-" for any."""

    terms: str
    verdict: str
    reason: str


@dataclass(frozen=True)
class RuleBase:
    """A Mamdani system that answers one question, from 0 for no to 1 for yes."""

    question: str
    inputs: tuple[Input, ...]
    rules: tuple[Rule, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(variable.steps + 1 for variable in self.inputs)

    def control_rules(self) -> list[Any]:
        """For a `skfuzzy.control.ControlSystem`, whose output is "answer"."""
        from skfuzzy import control, trimf

        answer = control.Consequent(np.linspace(-0.25, 1.25, 97), "answer", defuzzify_method="centroid")
        for word, centre in VERDICTS.items():
            answer[word] = trimf(answer.universe, [centre - _VERDICT_WIDTH, centre, centre + _VERDICT_WIDTH])
        antecedents = []
        for variable in self.inputs:
            peaks = [peak for _, peak in variable.terms]
            antecedent = control.Antecedent(np.array(peaks, float), variable.name)
            for i, (word, peak) in enumerate(variable.terms):
                feet = peaks[max(i - 1, 0)], peaks[min(i + 1, len(peaks) - 1)]
                antecedent[word] = trimf(antecedent.universe, [feet[0], peak, feet[1]])
            antecedents.append(antecedent)
        return [
            control.Rule(
                reduce(
                    and_, (a[w] for a, w in zip(antecedents, rule.terms.split(), strict=True) if w != "-")
                ),
                answer[rule.verdict],
            )
            for rule in self.rules
        ]

    def tabulate(self) -> Image:
        return mamdani.tabulate(self.control_rules(), {i.name: i.nodes for i in self.inputs})

    def answer(self, **inputs: Array) -> Image:
        """The exact answer for each element of one-dimensional inputs, without a table."""
        held = {i.name: np.clip(inputs[i.name], i.terms[0][1], i.terms[-1][1]) for i in self.inputs}
        return mamdani.evaluate(self.control_rules(), held)
