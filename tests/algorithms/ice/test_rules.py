"""The rule tables are scikit-fuzzy's answers, and the results depend on every input and every verdict."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from snap_ops.algorithms.ice.rule_table import RuleTable
from snap_ops.algorithms.ice.rules import FOLLOW_PRIOR, RULE_BASES
from snap_ops.cli import group
from snap_ops.formats.cache import fuzzy_tables
from snap_ops.formats.cache.fuzzy_tables import rule_table
from snap_ops.simulate import Surface
from tests.algorithms.ice.support import CALM, DEFORMED, LEVEL, YOUNG, drawn, simulated, stripes

NAMES = dict(zip(RULE_BASES, ("prior", "surroundings", "water", "thick"), strict=True))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("rules", RULE_BASES, ids=NAMES.get)
def test_the_table_is_what_scikit_fuzzy_computes(rules):
    from skfuzzy import control

    system, rng = control.ControlSystem(rules.system.control_rules()), np.random.default_rng(0)
    for _ in range(25):
        inputs = {variable.name: rng.choice(variable.nodes) for variable in rules.inputs}
        simulation = control.ControlSystemSimulation(system)
        simulation.inputs(inputs)
        simulation.compute()
        found = rule_table(rules)(**{name: np.array([value]) for name, value in inputs.items()})
        assert found[0] == pytest.approx(simulation.output["answer"], abs=0.005)


@pytest.mark.parametrize("rules", RULE_BASES, ids=NAMES.get)
def test_some_rule_answers_everywhere_and_each_rule_counts(rules):
    answers = rule_table(rules).answers
    assert -1e-6 <= answers.min() < 0.01
    assert 0.99 < answers.max() <= 1 + 1e-6
    for rule in rules.rules:
        with np.errstate(invalid="ignore"):
            without = replace(rules, rules=tuple(r for r in rules.rules if r is not rule)).tabulate()
        assert not np.allclose(without, answers, atol=0.05), rule


def test_the_page_of_rules_is_current():
    page = (Path(__file__).parents[3] / "docs" / "ice-rules.md").read_text(encoding="utf-8")
    assert page == CliRunner().invoke(group, ["list", "--rules"]).output


# Scenes that each need some of the evidence. The sea is CMOD5.N's at 7 m/s.
BREEZE = (-18, -32, -0.7, 0)


def _side_by_side(upper, lower, texture, rows=350, **settings):
    kinds = (np.indices((700, 500))[0] >= rows).astype(int)
    return drawn(kinds, [upper, lower], texture=texture, **settings), [upper, lower]


def _floe_in_pack(floe, side, angles=(32, 38)):
    kinds = np.zeros((400, 400), int)
    kinds[100 : 100 + side, 100 : 100 + side] = 1
    return drawn(kinds, [DEFORMED, floe], texture=(1, 0), angles=angles), [DEFORMED, floe]


def _calm_lead_in_a_gale():
    kinds = (np.indices((500, 300))[0] >= 400).astype(int)
    kinds[450:454] = 2
    surfaces = [(-13, -27, -0.6, 0), DEFORMED, CALM]
    return drawn(kinds, surfaces, texture=(0, 1, 1), angles=(24, 28)), surfaces


def _front():
    surfaces = [(-13, -27.5, -0.6, 0), BREEZE, DEFORMED]
    return drawn(np.indices((900, 400))[0] // 300, surfaces, texture=(0, 0.22, 1), angles=(33, 37)), surfaces


def _gusts():
    scene, surfaces = _side_by_side(BREEZE, DEFORMED, (0, 1), angles=(33, 37))
    gusts = (np.indices(scene.co.shape) % 30 < 5).all(axis=0) & (scene.reference == 0)
    return replace(scene, co=scene.co * np.where(gusts, 1.35, 1)), surfaces


CASES = {
    "level ice that looks like a breeze": lambda: _side_by_side(LEVEL, DEFORMED, 0.7, angles=(33, 37)),
    "a breeze that looks like level ice": _gusts,
    "smooth young ice at near range": lambda: _side_by_side(YOUNG, CALM, 0, angles=(20, 25)),
    "smooth deformed ice that looks like a storm": lambda: _side_by_side(
        DEFORMED, DEFORMED, 0, angles=(39, 43)
    ),
    "smooth marginal ice beside a breeze": lambda: _side_by_side(BREEZE, YOUNG, 0, 600, angles=(33, 37)),
    "a smooth level floe": lambda: _floe_in_pack(LEVEL, 120),
    "a windy polynya at near range": lambda: _floe_in_pack((-10, -25, -0.5, 0), 70, (24, 28)),
    "a calm lead beside a gale": _calm_lead_in_a_gale,
    "a breeze beside level ice": lambda: _side_by_side(BREEZE, LEVEL, (0.2, 1), angles=(33, 37)),
    "the calmer side of a front": _front,
    "three kinds of ice": lambda: (drawn(stripes(3), [YOUNG, LEVEL, DEFORMED]), [YOUNG, LEVEL, DEFORMED]),
}


@cache
def case(name):
    scene, surfaces = CASES[name]()
    classes = [1 if s == YOUNG else 2 if s in (LEVEL, DEFORMED) else 0 for s in surfaces]
    return scene, np.array(classes)[scene.reference]


def worst_recall(name):
    scene, truth = case(name)
    found = scene.classify()[0]["Ice_Class"]
    return min(
        np.mean(found[scene.reference == k] == truth[scene.reference == k])
        for k in np.unique(scene.reference)
    )


@pytest.mark.parametrize("name", CASES)
def test_each_hard_case_comes_out_right(name):
    assert worst_recall(name) > 0.95


def leads_and_strips():
    """At 40 m: a calm and a windy lead of three pixels in the pack, and a strip of ice as narrow in the sea."""
    kinds = (np.indices((600, 400))[0] >= 300).astype(int)
    kinds[401:404] = 2
    kinds[321:324] = 0
    kinds[101:104] = 1
    scene = drawn(
        kinds, [(-19, -35, -0.7, 0), DEFORMED, CALM], texture=(0, 1, 1), metres=40, looks=10, angles=(37, 38)
    )
    found = scene.classify()[0]["Ice_Class"]
    parts = (found[402] == 0, found[322] == 0, found[102] > 0, found[:95] == 0, found[420:] > 0)
    return min(np.mean(part) for part in parts)


def test_narrow_leads_and_strips_survive():
    assert leads_and_strips() > 0.85


def smooth_belt():
    """The share of the smooth ice along a simulated ice edge that is found. The network alone misses a fifth."""
    scene, truth = simulated(seed=204, wind=10)
    return np.mean(scene.classify()[0]["Ice_Class"][truth.surfaces() == Surface.MARGINAL_ICE] > 0)


def test_a_smooth_belt_continues_the_pack_and_not_the_sea():
    assert smooth_belt() > 0.98


def assert_some_case_fails(monkeypatch, rules, table):
    monkeypatch.setattr(fuzzy_tables, "rule_table", lambda each: table if each is rules else rule_table(each))
    assert (
        leads_and_strips() < 0.85
        or smooth_belt() < 0.98
        or any(worst_recall(name) < 0.95 for name in reversed(CASES))
    )


# test_prior.py shows the same for the rules that follow a prior.
WITHOUT_PRIOR = [rules for rules in RULE_BASES if rules is not FOLLOW_PRIOR]


@pytest.mark.parametrize(
    ("rules", "name"),
    [(rules, i.name) for rules in WITHOUT_PRIOR for i in rules.inputs],
    ids=lambda x: NAMES.get(x, x),
)
def test_no_input_can_be_left_out(monkeypatch, rules, name):
    """It is held at its first word."""
    axis = [variable.name for variable in rules.inputs].index(name)
    answers = np.broadcast_to(rule_table(rules).answers.take([0], axis), rules.shape).copy()
    assert_some_case_fails(monkeypatch, rules, RuleTable(rules, answers))


@pytest.mark.parametrize("rules", WITHOUT_PRIOR, ids=NAMES.get)
@pytest.mark.parametrize("answer", [0, 0.5])
def test_no_group_of_rules_can_be_a_constant(monkeypatch, rules, answer):
    assert_some_case_fails(monkeypatch, rules, RuleTable(rules, np.full(rules.shape, answer, np.float32)))
