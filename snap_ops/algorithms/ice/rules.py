"""The rules that tell water from ice, and thin ice from thick. docs/ice-rules.md is generated from them."""

from snap_ops.algorithms.ice.rule_base import Input, Rule, RuleBase

SEA_TEXTURE_DB = 0.24
"""Most of a real sea has less."""

LOOKS_LIKE_SEA = RuleBase(
    "Does this square kilometre, by itself, look like open sea?",
    (
        Input(
            "texture",
            "How much HH and HV vary together within about 2 km, in dB; up to 0.1 more beside a very even sea",
            (("smooth", SEA_TEXTURE_DB), ("rough", 0.44)),
            14,
        ),
        Input(
            "wind_misfit",
            "How far HV lies from the wind that HH shows at this incidence, in dB, allowing for the wind's "
            "direction and a noise floor",
            (("fits", 1.0), ("off", 3.0)),
            10,
        ),
        Input(
            "ice_distance",
            "How far HH and HV lie from the nearest ice at this incidence, in standard deviations",
            (("near", 1.8), ("far", 3.0)),
            12,
        ),
        Input(
            "cross",
            "HV above the noise floor, in dB",
            (("dim", -24.5), ("bright", -20.5)),
            16,
        ),
    ),
    (
        Rule("smooth fits far dim", "yes", "Only wind explains it"),
        Rule("smooth fits far bright", "likely", "Only a storm explains it"),
        Rule("smooth fits near dim", "likely", "Wind and smooth ice look alike here"),
        Rule("smooth fits near bright", "unlikely", "Storms are rarer than smooth ice"),
        Rule("smooth off far -", "unsure", "Nothing explains it"),
        Rule("rough - far -", "unsure", "Gusts, slicks, or water between floes"),
        Rule("rough - near -", "no", "Floes and ridges"),
        Rule("- off near -", "no", "Only ice explains it"),
    ),
)

IS_OPEN_SEA = RuleBase(
    "Is it open sea, given the even patch that it belongs to?",
    (
        Input(
            "patch",
            "The mean of the first answers, from -1 to 1, over all that can be reached without crossing an edge",
            (("icy", -0.3), ("undecided", 0.25), ("watery", 0.8)),
            20,
        ),
        Input(
            "extent",
            "The side of a square as large as that patch, in km",
            (("small", 3.0), ("wide", 12.0), ("vast", 30.0)),
            27,
        ),
        Input(
            "wind_change",
            "How far HH and HV lie from the wind field of the surest sea, in standard deviations; negative "
            "where HV is darker, or no such sea is near",
            (("weaker", -3.0), ("same", 0.0), ("stronger", 3.0)),
            24,
        ),
    ),
    (
        Rule("watery - -", "yes", "The patch is plainly water"),
        Rule("icy - -", "no", "The patch is plainly ice"),
        Rule("undecided small -", "no", "A floe"),
        Rule("undecided wide same", "likely", "It has the wind of the sea beside it"),
        Rule("undecided vast same", "yes", "It has the wind of the sea beside it"),
        Rule("undecided wide weaker", "no", "Level ice"),
        Rule("undecided vast weaker", "yes", "The calmer side of a front: ice is rarely so even so far"),
        Rule("undecided wide stronger", "no", "Marginal ice: the wind does not jump at an edge"),
        Rule("undecided vast stronger", "unlikely", "Compact ice, unless it looks like water"),
    ),
)

IS_WATER = RuleBase(
    "Is this cell water?",
    (
        Input(
            "sea_odds",
            "How much better the local wind explains HH and HV than any ice does, in dB",
            (("ice", -24.0), ("icy", -8.0), ("watery", 8.0), ("sea", 24.0)),
            48,
        ),
        Input(
            "surroundings",
            "The share of open sea within about 3 km",
            (("pack", 0.0), ("edge", 0.3), ("ocean", 1.0)),
            20,
        ),
        Input(
            "calm_odds",
            "How much better calm water explains them than any ice does, in dB",
            (("bright", -2.0), ("dark", 10.0)),
            24,
        ),
    ),
    (
        Rule("- - dark", "yes", "Calm water, or new ice, which looks the same"),
        Rule("sea - -", "yes", "Wind, also on a lead in the pack"),
        Rule("ice - bright", "no", "Ice, also adrift in the ocean"),
        Rule("watery pack bright", "unlikely", "In the pack, doubt means ice"),
        Rule("icy pack bright", "no", "In the pack, doubt means ice"),
        Rule("watery edge -", "yes", "At the edge the better match decides"),
        Rule("icy edge bright", "no", "At the edge the better match decides"),
        Rule("watery ocean -", "yes", "In the ocean, doubt means water"),
        Rule("icy ocean bright", "likely", "In the ocean, doubt means water"),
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

RULE_BASES = (LOOKS_LIKE_SEA, IS_OPEN_SEA, IS_WATER, IS_THICK)
