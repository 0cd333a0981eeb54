"""The four Mamdani rule bases that decide between water, thin ice and thick ice.

docs/ice-rules.md is generated from them. The breakpoints of their fuzzy sets are tuned. An input whose name ends
in "odds" is a likelihood ratio in dB.
"""

from snap_ops.algorithms.core.rule_base import Input, Rule, RuleBase

FOLLOW_PRIOR = RuleBase(
    "Does the prior speak for ice here?",
    (
        Input(
            "doubt",
            "The standard deviation of the network's ice fraction, without uncertain lines narrower than 3 km",
            (("clear", 0.1), ("doubtful", 0.26)),
            24,
        ),
        Input(
            "prior",
            "The prior's ice concentration, in percent",
            (("water", 5.0), ("edge", 35.0), ("ice", 65.0)),
            60,
        ),
    ),
    (
        Rule("clear -", "unsure", "Clear radar evidence is left as it is"),
        Rule("doubtful water", "no", "The network is uncertain, and the prior shows water"),
        Rule("doubtful edge", "unsure", "The prior is too coarse to place the edge"),
        Rule("doubtful ice", "yes", "The network is uncertain, and the prior shows ice"),
    ),
)

FOLLOW_SURROUNDINGS = RuleBase(
    "Does the rest of the scene speak for ice here?",
    (
        Input(
            "doubt",
            "The standard deviation of the sample's ice fraction",
            (("clear", 0.08), ("doubtful", 0.24)),
            20,
        ),
        Input(
            "similar",
            "The mean ice fraction, in percent, of the samples within about 60 km that have the same HH and HV",
            (("water", 4.0), ("open", 18.0), ("mixed", 50.0), ("close", 82.0), ("ice", 96.0)),
            92,
        ),
        Input(
            "pack_odds",
            "The likelihood ratio in dB of ice to sea. Ice stands for the fitted signatures and sea for the wind "
            "field, each weighted by how much of it lies within 40 km",
            (("even", 0.0), ("ice", 6.0)),
            24,
        ),
    ),
    (
        Rule("clear - -", "unsure", "Clear evidence is left as it is"),
        Rule("doubtful water even", "no", "The same surface is clearly water elsewhere"),
        Rule("doubtful open even", "unlikely", "The same surface is mostly water"),
        Rule("doubtful mixed even", "unsure", "Water and ice look alike here"),
        Rule("doubtful close even", "likely", "The same surface is mostly ice"),
        Rule("doubtful ice even", "yes", "The same surface is clearly ice elsewhere"),
        Rule(
            "doubtful - ice",
            "yes",
            "The sample resembles the nearby pack more than the nearby sea, as a smooth belt at the ice edge does",
        ),
    ),
)

IS_WATER = RuleBase(
    "Is this cell water?",
    (
        Input(
            "evidence",
            "The ice fraction in percent of the 320 m sample around the cell, after the two questions above",
            (("water", 4.0), ("open", 27.0), ("mixed", 50.0), ("close", 73.0), ("ice", 96.0)),
            92,
        ),
        Input(
            "sea_odds",
            "The likelihood ratio in dB of water under the local wind to the best-fitting ice. It is 0 for a cell "
            "that looks like its sample",
            (("ice", -24.0), ("icy", -8.0), ("even", 0.0), ("watery", 8.0), ("sea", 24.0)),
            24,
        ),
        Input(
            "calm_odds",
            "The likelihood ratio in dB of calm water to the best-fitting ice. Outside narrow dark leads, the "
            "levels of the cell's sample count as one more kind of ice",
            (("bright", 0.0), ("dark", 10.0)),
            10,
        ),
    ),
    (
        Rule("- - dark", "yes", "The cell is a calm lead, or new ice, which looks the same"),
        Rule("- sea -", "yes", "The cell is wind-roughened water, even if it lies in the pack"),
        Rule("- ice bright", "no", "The cell is ice, even if it lies in the open ocean"),
        Rule("water even -", "yes", "The cell follows its sample"),
        Rule("open even bright", "likely", "The cell follows its sample"),
        Rule("mixed even bright", "unsure", "The cell follows its sample"),
        Rule("close even bright", "unlikely", "The cell follows its sample"),
        Rule("ice even bright", "no", "The cell follows its sample"),
        Rule("water icy -", "yes", "In open water, a weak likeness to ice is speckle or a gust"),
        Rule("open icy bright", "no", "The cell is a floe or a strip of ice"),
        Rule("mixed icy bright", "no", "The cell lies on the ice side of an edge"),
        Rule("close icy bright", "no", "The cell lies on the ice side of an edge"),
        Rule("ice icy bright", "no", "The cell and its sample both indicate ice"),
        Rule("water watery -", "yes", "The cell and its sample both indicate water"),
        Rule("open watery -", "yes", "The cell lies on the water side of an edge"),
        Rule("mixed watery -", "yes", "The cell lies on the water side of an edge"),
        Rule("close watery -", "yes", "The cell is water between floes"),
        Rule("ice watery bright", "no", "In the pack, a weak likeness to water is level ice"),
    ),
)

IS_THICK = RuleBase(
    "If it is ice, is it thick?",
    (
        Input(
            "deformed_odds",
            "The likelihood ratio in dB of deformed ice to young ice",
            (("young", -10.0), ("deformed", 10.0)),
            40,
        ),
        Input(
            "level_odds",
            "The likelihood ratio in dB of level ice to young ice",
            (("young", -10.0), ("level", 10.0)),
            40,
        ),
    ),
    (
        Rule("deformed -", "yes", "Ridges and old ice are bright in HV"),
        Rule("- level", "yes", "Level first-year and fast ice is dark in both channels"),
        Rule("young young", "no", "Young ice is bright in HH, but not in HV"),
    ),
)

RULE_BASES = (FOLLOW_PRIOR, FOLLOW_SURROUNDINGS, IS_WATER, IS_THICK)
