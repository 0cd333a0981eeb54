"""The fuzzy rules that rank a dark formation as likely oil or a look-alike. docs/slick-rules.md is generated from them.

They put the usual criteria of the field into words. Their breakpoints are our judgement: no set of confirmed
spills was there to fit them to.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core.rule_base import Input, Rule, RuleBase
from snap_ops.algorithms.slicks.features import Features

LIKELY_OIL = "likely oil"
UNCERTAIN = "uncertain"
LOOK_ALIKE = "look-alike"
VERDICT_COLOURS = {LIKELY_OIL: "#ff2a14", UNCERTAIN: "#ffc400", LOOK_ALIKE: "#29b6f6"}
LIKELY_SCORE = 0.6  # the minimum score of likely oil
UNCERTAIN_SCORE = 0.35  # under this score, a formation is a look-alike
_UNKNOWN_WIND = 4.0  # m/s; at this speed, the surroundings decide
_UNKNOWN_PATCHINESS = 1.0  # dB

LOOKS_LIKE_OIL = RuleBase(
    "Does it look like oil?",
    (
        Input("damping", "Its damping in dB", (("faint", 1.5), ("dark", 4.0))),
        Input("sharpness", "The sharpness of its edge", (("gradual", 0.35), ("sharp", 0.7))),
        Input("elongation", "Its length over its width", (("compact", 3.0), ("streak", 25.0))),
        Input("length", "Its length in km", (("short", 0.7), ("long", 4.0), ("very_long", 20.0))),
    ),
    (
        Rule("dark sharp streak very_long", "yes", "A ship's discharge is a long, dark and sharp streak"),
        Rule("dark sharp streak long", "likely", "It is a discharge, or a seep's trail"),
        Rule("dark sharp compact very_long", "yes", "A spill spreads into a patch, and keeps its edge"),
        Rule("dark sharp compact long", "likely", "A spill spreads into a patch, and keeps its edge"),
        Rule("dark sharp - short", "unsure", "It is too small to have a telling shape"),
        Rule("dark gradual streak -", "unsure", "Old oil is feathered, but so is a current's shear line"),
        Rule("dark gradual compact -", "no", "The wind dies down gradually"),
        Rule("faint sharp streak very_long", "likely", "A thin film shows little contrast"),
        Rule("faint sharp streak long", "unsure", "Natural films make faint streaks too"),
        Rule("faint sharp streak short", "unlikely", "Natural films make faint streaks too"),
        Rule("faint sharp compact -", "unlikely", "The lulls between gusts are faint and compact"),
        Rule("faint gradual - -", "no", "Nothing in it speaks for oil"),
    ),
)

IS_CALM = RuleBase(
    "Is it a calm, or a natural film in a light wind?",
    (
        Input(
            "wind",
            f"The wind around it in m/s, or {_UNKNOWN_WIND:g} if that is unknown",
            (("calm", 2.0), ("light", 4.0), ("moderate", 7.0)),
        ),
        Input(
            "surroundings",
            "Its damping over the standard deviation of the backscatter within about 4 km of it",
            (("patchy", 5.0), ("uniform", 11.0)),
        ),
        Input("width", "Its mean width in km", (("narrow", 1.0), ("broad", 6.0))),
    ),
    (
        Rule("calm - -", "yes", "Such a wind barely raises ripples"),
        Rule("light patchy -", "yes", "Ripples come and go with each gust"),
        Rule("light uniform narrow", "no", "A calm does not come alone in a uniform sea"),
        Rule("light uniform broad", "unlikely", "A light wind can fail over a wide area"),
        Rule("moderate patchy -", "unlikely", "Rain cells and fronts make lulls, but a spill is patchy too"),
        Rule("moderate uniform -", "no", "Such a wind mixes natural films into the sea"),
    ),
)

IS_LEE = RuleBase(
    "Is it sheltered by land?",
    (
        Input("land", "Its distance to land in km", (("ashore", 0.3), ("offshore", 2.5))),
        Input("elongation", "Its length over its width", (("compact", 8.0), ("streak", 40.0))),
    ),
    (
        Rule("ashore compact", "unsure", "Land shelters the water in its lee, but oil drifts ashore too"),
        Rule("ashore streak", "unlikely", "A lee is seldom so thin, and oil does leave harbours"),
        Rule("offshore -", "no", "It lies clear of the land"),
    ),
)

RULE_BASES = (LOOKS_LIKE_OIL, IS_CALM, IS_LEE)


class Ranking(NamedTuple):
    score: float
    """It runs from 0 for a look-alike to 1 for oil. It orders formations, and is no probability."""
    verdict: str
    doubt: str
    """What speaks most against oil: appearance, calm or lee. It is empty for likely oil."""


def rankings(measured: Sequence[Features]) -> list[Ranking]:
    """The score is the fuzzy "and" of three answers, as their product: it looks like oil, and is no calm or lee."""
    if not measured:
        return []
    length_km = np.array([each.length_m for each in measured]) / 1000
    width_km = np.array([each.width_m for each in measured]) / 1000
    damping_db = np.array([each.damping_db for each in measured])
    patchiness_db = np.nan_to_num([each.patchiness_db for each in measured], nan=_UNKNOWN_PATCHINESS)
    inputs = {
        "damping": damping_db,
        "sharpness": np.array([each.sharpness for each in measured]),
        "elongation": length_km / width_km,
        "length": length_km,
        "width": width_km,
        "wind": np.nan_to_num([each.wind for each in measured], nan=_UNKNOWN_WIND),
        "surroundings": damping_db / np.maximum(patchiness_db, 0.01),
        "land": np.array([each.land_metres for each in measured]) / 1000,
    }
    factors = {
        "lee": 1 - IS_LEE.answer(**inputs),
        "calm": 1 - IS_CALM.answer(**inputs),
        "appearance": LOOKS_LIKE_OIL.answer(**inputs),
    }
    scores = np.prod(list(factors.values()), axis=0).clip(0, 1).tolist()
    weakest = np.argmin(list(factors.values()), axis=0)
    return [
        _ranking(round(score, 2), list(factors)[index]) for score, index in zip(scores, weakest, strict=True)
    ]


def _ranking(score: float, doubt: str) -> Ranking:
    if score >= LIKELY_SCORE:
        return Ranking(score, LIKELY_OIL, "")
    return Ranking(score, UNCERTAIN if score >= UNCERTAIN_SCORE else LOOK_ALIKE, doubt)
