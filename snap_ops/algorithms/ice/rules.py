"""The fuzzy rules that decide between water, thin ice and thick ice. docs/ice-rules.md is generated from them.

The breakpoints of their words are tuned.
"""

from snap_ops.algorithms.core.rule_base import Input, Rule, RuleBase

FOLLOW_PRIOR = RuleBase(
    "Does the prior speak for ice here?",
    (
        Input(
            "doubt",
            "The standard deviation of the network's ice fraction, over an area at least 3 km wide",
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
        Rule("doubtful water", "no", "The prior settles it as water"),
        Rule("doubtful edge", "unsure", "The prior is too coarse to place the edge"),
        Rule("doubtful ice", "yes", "The prior settles it as ice"),
    ),
)

FOLLOW_SURROUNDINGS = RuleBase(
    "Does the rest of the scene speak for ice here?",
    (
        Input(
            "doubt",
            "The standard deviation of the ice fraction",
            (("clear", 0.08), ("doubtful", 0.24)),
            20,
        ),
        Input(
            "similar",
            "The ice fraction in percent of the samples within about 60 km that have the same HH and HV",
            (("water", 4.0), ("open", 18.0), ("mixed", 50.0), ("close", 82.0), ("ice", 96.0)),
            92,
        ),
        Input(
            "pack_odds",
            "How much better the signatures of the clear ice within 40 km explain HH and HV than the wind over "
            "the open sea there does, in dB",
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
            "It continues the pack and not the sea, as a smooth belt at the ice edge does",
        ),
    ),
)

IS_WATER = RuleBase(
    "Is this cell water?",
    (
        Input(
            "evidence",
            "The ice fraction of the surrounding 320 m in percent, after the two questions above",
            (("water", 4.0), ("open", 27.0), ("mixed", 50.0), ("close", 73.0), ("ice", 96.0)),
            92,
        ),
        Input(
            "sea_odds",
            "How much better the local wind explains HH and HV than any ice does, in dB. It is 0 for a cell that "
            "looks like its surroundings",
            (("ice", -24.0), ("icy", -8.0), ("even", 0.0), ("watery", 8.0), ("sea", 24.0)),
            24,
        ),
        Input(
            "calm_odds",
            "How much better calm water explains them than any ice does, in dB. Outside narrow dark leads it must "
            "also explain them better than the surroundings do",
            (("bright", 0.0), ("dark", 10.0)),
            10,
        ),
    ),
    (
        Rule("- - dark", "yes", "A calm lead, or new ice, which looks the same"),
        Rule("- sea -", "yes", "Wind, also on a lead in the pack"),
        Rule("- ice bright", "no", "Ice, also adrift in the ocean"),
        Rule("water even -", "yes", "The evidence decides"),
        Rule("open even bright", "likely", "The evidence decides"),
        Rule("mixed even bright", "unsure", "The evidence decides"),
        Rule("close even bright", "unlikely", "The evidence decides"),
        Rule("ice even bright", "no", "The evidence decides"),
        Rule("water icy -", "yes", "In open water, a weak likeness to ice is speckle or a gust"),
        Rule("open icy bright", "no", "A floe or a strip of ice"),
        Rule("mixed icy bright", "no", "The ice side of an edge"),
        Rule("close icy bright", "no", "The ice side of an edge"),
        Rule("ice icy bright", "no", "Both agree"),
        Rule("water watery -", "yes", "Both agree"),
        Rule("open watery -", "yes", "The water side of an edge"),
        Rule("mixed watery -", "yes", "The water side of an edge"),
        Rule("close watery -", "yes", "Water between floes"),
        Rule("ice watery bright", "no", "In the pack, a weak likeness to water is level ice"),
    ),
)

IS_THICK = RuleBase(
    "If it is ice, is it thick?",
    (
        Input(
            "deformed_odds",
            "How much better deformed ice explains HH and HV than young ice does, in dB",
            (("young", -10.0), ("deformed", 10.0)),
            40,
        ),
        Input(
            "level_odds",
            "The same for level ice",
            (("young", -10.0), ("level", 10.0)),
            40,
        ),
    ),
    (
        Rule("deformed -", "yes", "Ridges and old ice are bright in HV"),
        Rule("- level", "yes", "Level first-year and fast ice is dark in both"),
        Rule("young young", "no", "Young ice is bright in HH, but not in HV"),
    ),
)

RULE_BASES = (FOLLOW_PRIOR, FOLLOW_SURROUNDINGS, IS_WATER, IS_THICK)
