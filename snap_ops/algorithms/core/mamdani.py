"""Evaluating Mamdani systems that are defined in scikit-fuzzy."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from snap_ops.algorithms.kernel import Array, Image


def tabulate(rules: Iterable[Any], nodes: Mapping[str, Array]) -> Image:
    """The output on the grid of each input's nodes, for rules that join their terms with "and".

    A `ControlSystemSimulation` would take a day over such a grid. This evaluates the same rule objects, with
    their own sets and operators, on all nodes at once.
    """
    return evaluate(rules, dict(zip(nodes, np.ix_(*nodes.values()), strict=True)))


def evaluate(rules: Iterable[Any], inputs: Mapping[str, Array]) -> Image:
    """The output for arrays of each input, which broadcast against each other."""
    from skfuzzy import interp_membership

    shape = np.broadcast_shapes(*(values.shape for values in inputs.values()))
    cuts: dict[Any, Array] = {}
    for rule in rules:
        firing = np.ones((), np.float32)
        for term in sorted(rule.antecedent_terms, key=lambda term: list(inputs).index(term.parent.label)):
            degree = interp_membership(term.parent.universe, term.mf, inputs[term.parent.label])
            firing = rule.and_func(firing, degree.astype(np.float32))
        term = rule.consequent[0].term
        cuts[term] = term.parent.accumulation_method(firing, cuts.get(term, firing))
    return _centroid({term: np.broadcast_to(cut, shape) for term, cut in cuts.items()}, shape)


def _centroid(cuts: dict[Any, Array], shape: tuple[int, ...]) -> Image:
    """The centroid of the union of the output's sets, each cut off at its level."""
    universe = next(iter(cuts)).parent.universe
    # The integrals of 1 and x times a function that is linear between the universe's points.
    step = np.diff(universe)
    areas = np.r_[step, 0] / 2 + np.r_[0, step] / 2
    moments = areas * universe + (np.r_[step, 0] ** 2 - np.r_[0, step] ** 2) / 6
    out = np.empty(shape, np.float32)
    for plane in range(shape[0]):
        union = np.zeros((*shape[1:], universe.size), np.float32)
        for term, cut in cuts.items():
            np.maximum(union, np.minimum(cut[plane, ..., None], term.mf.astype(np.float32)), out=union)
        out[plane] = (union * moments).sum(axis=-1) / (union * areas).sum(axis=-1)
    return out
