"""Mamdani rule bases whose rules are written in words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snap_ops.algorithms.core import Array, Image, mamdani

# The terms of the output, each with the peak of its triangular membership function.
VERDICTS = {"no": 0.0, "unlikely": 0.25, "unsure": 0.5, "likely": 0.75, "yes": 1.0}
_VERDICT_WIDTH = 0.125  # half the base of each triangle, so that no two overlap


@dataclass(frozen=True)
class Input:
    """An input variable, whose `terms` are pairs of a word and a value.

    A term's membership is 1 at its value, and falls linearly to 0 at its neighbours' values. The first and the last
    term stay at 1 beyond their values.
    """

    name: str
    meaning: str
    terms: tuple[tuple[str, float], ...]
    steps: int = 1
    """The number of intervals of a look-up table from the first term to the last."""

    @property
    def nodes(self) -> Array:
        return np.linspace(self.terms[0][1], self.terms[-1][1], self.steps + 1)

    def variable(self) -> mamdani.Variable:
        """The input as a fuzzy variable. Its universe is the terms' values, at each of which one term is 1."""
        words, peaks = zip(*self.terms, strict=True)
        return mamdani.Variable(
            self.name, np.array(peaks, float), dict(zip(words, np.eye(len(words)), strict=True))
        )


@dataclass(frozen=True)
class Rule:
    """A rule. `terms` has one word for each input, or "-" for any value, and `verdict` is one of `VERDICTS`."""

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

    @cached_property
    def system(self) -> mamdani.System:
        """The rule base as a Mamdani system, whose output is named "answer"."""
        from skfuzzy import trimf

        universe = np.linspace(-0.25, 1.25, 97)
        verdicts = {
            word: trimf(universe, [centre - _VERDICT_WIDTH, centre, centre + _VERDICT_WIDTH])
            for word, centre in VERDICTS.items()
        }
        rules = tuple(
            (tuple(None if word == "-" else word for word in rule.terms.split()), rule.verdict)
            for rule in self.rules
        )
        inputs = tuple(each.variable() for each in self.inputs)
        return mamdani.System(inputs, mamdani.Variable("answer", universe, verdicts), rules)

    def tabulate(self) -> Image:
        """A look-up table of the answer, with one axis for each input, at that input's nodes."""
        return self.system.tabulate(each.nodes for each in self.inputs)

    def answer(self, **inputs: Array) -> Image:
        """The exact answer for each element of one-dimensional inputs, without a table."""
        held = (np.clip(inputs[each.name], each.terms[0][1], each.terms[-1][1]) for each in self.inputs)
        return self.system.evaluate(*held)
