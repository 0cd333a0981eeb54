"""Mamdani fuzzy inference on arrays: minimum for "and", maximum to aggregate, and the centroid to defuzzify.

scikit-fuzzy gives the membership functions. Its `ControlSystemSimulation` defines the same result, but would take
a day over one of our tables, and half a second to import.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import Any

import numpy as np

from snap_ops.algorithms.kernel import Array, Image


@dataclass(frozen=True, eq=False)
class Variable:
    """A linguistic variable. Each term's membership is given at the points of `universe`, and is linear between."""

    name: str
    universe: Array
    terms: Mapping[str, Array]


@dataclass(frozen=True)
class System:
    """A Mamdani fuzzy system: its input variables, its output variable and its rules."""

    inputs: tuple[Variable, ...]
    output: Variable
    rules: tuple[tuple[tuple[str | None, ...], str], ...]
    """Each rule has one term for each input, or None for any value, and then the term of the output."""

    def tabulate(self, nodes: Iterable[Array]) -> Image:
        """A look-up table of the output, with one axis for each input, at the given nodes of that input."""
        return self.evaluate(*np.ix_(*nodes))

    def evaluate(self, *values: Array) -> Image:
        """The output for an array of each input. The arrays broadcast against each other."""
        from skfuzzy import interp_membership

        degrees = []
        for variable, inputs in zip(self.inputs, values, strict=True):
            degrees.append(
                {
                    term: interp_membership(variable.universe, membership, inputs).astype(np.float32)
                    for term, membership in variable.terms.items()
                }
            )
        # Each term of the output is cut off at the firing strength of the strongest rule that concludes it.
        cuts: dict[str, Array] = {}
        for terms, conclusion in self.rules:
            conditions = (degree[term] for degree, term in zip(degrees, terms, strict=True) if term)
            firing = reduce(np.fmin, conditions)
            cuts[conclusion] = np.fmax(firing, cuts.get(conclusion, firing))
        return _centroid(self.output, cuts, np.broadcast_shapes(*(each.shape for each in values)))

    def control_rules(self) -> list[Any]:
        """The same rules for a `skfuzzy.control.ControlSystem`."""
        from skfuzzy import control

        def defined(kind: Any, variable: Variable) -> Any:
            theirs = kind(variable.universe, variable.name)
            for term, membership in variable.terms.items():
                theirs[term] = membership
            return theirs

        antecedents = [defined(control.Antecedent, variable) for variable in self.inputs]
        consequent = defined(control.Consequent, self.output)
        rules = []
        for terms, conclusion in self.rules:
            conditions = [
                antecedent[term] for antecedent, term in zip(antecedents, terms, strict=True) if term
            ]
            rules.append(control.Rule(reduce(and_, conditions), consequent[conclusion]))
        return rules


def _centroid(output: Variable, cuts: Mapping[str, Array], shape: tuple[int, ...]) -> Image:
    """The centroid of the union of the output's sets, each cut off at its level."""
    universe = output.universe
    # The integrals of 1 and x times a function that is linear between the universe's points.
    step = np.diff(universe)
    areas = np.r_[step, 0] / 2 + np.r_[0, step] / 2
    moments = areas * universe + (np.r_[step, 0] ** 2 - np.r_[0, step] ** 2) / 6
    out = np.empty(shape, np.float32)
    for plane in range(shape[0]):
        union = np.zeros((*shape[1:], universe.size), np.float32)
        for term, cut in cuts.items():
            level = np.broadcast_to(cut, shape)[plane, ..., None]
            np.maximum(union, np.minimum(level, output.terms[term].astype(np.float32)), out=union)
        out[plane] = (union * moments).sum(axis=-1) / (union * areas).sum(axis=-1)
    return out
