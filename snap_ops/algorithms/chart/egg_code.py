"""SIGRID-3's codes for concentration (WMO/TD 1214), and the parts of WMO's egg code that the radar supports."""

from typing import NamedTuple

YOUNG_ICE, UNKNOWN = "83", "99"
"""Stages of development. Our thick ice may be first-year or old ice, for which together there is no code."""


class Concentration(NamedTuple):
    """What a code stands for, in percent. The range takes in what would be rounded to its tenths."""

    typical: float
    lowest: float
    highest: float


_SPECIAL_CODES = {
    **dict.fromkeys(("00", "55", "98"), Concentration(0, 0, 3)),  # ice free, in the editions of the standard
    **dict.fromkeys(("01", "02"), Concentration(5, 0, 10)),  # open water, and bergy water
    "81": Concentration(90, 75, 100),
    "91": Concentration(95, 90, 100),
    "92": Concentration(100, 95, 100),
}


def concentration_of(code: str) -> Concentration | None:
    """Of a two-digit code such as 50 for five tenths, or 46 for four to six. None if there is no such code."""
    if code in _SPECIAL_CODES:
        return _SPECIAL_CODES[code]
    if len(code) != 2 or not code.isdecimal() or not (code[1] == "0" or "0" < code[0] < code[1]):
        return None
    low = 10 * int(code[0])
    high = 10 * int(code[1]) or low
    return Concentration((low + high) / 2, low - 5, high + 9.5)


class Egg(NamedTuple):
    """The total concentration's code, and each stage's code with its tenths, thickest first.

    A lone stage has None for its tenths, since it makes up the total.
    """

    total: str
    stages: tuple[tuple[str, int | None], ...]

    @classmethod
    def of(cls, code: str, total_percent: float, thin_percent: float) -> "Egg":
        """The partial concentrations add up to a number of tenths that lies within the total's code."""
        fewest, most = tenths_of(code)
        tenths = min(max(round(total_percent / 10), fewest), most)
        thin_share = thin_percent / total_percent if total_percent > 0 else 0.0
        thin = round(tenths * thin_share)
        if 0 < thin < tenths:
            return cls(code, ((UNKNOWN, tenths - thin), (YOUNG_ICE, thin)))
        return cls(code, ((YOUNG_ICE if thin_share > 0.5 else UNKNOWN, None),))


def tenths_of(code: str) -> tuple[int, int]:
    """The fewest and the most tenths of a valid code."""
    special = {"81": (8, 10), "91": (9, 10), "92": (10, 10)}
    if code in _SPECIAL_CODES:
        return special.get(code, (0, 0))
    return int(code[0]), int(code[1]) or int(code[0])
