"""SIGRID-3's codes for concentration (WMO/TD 1214), and the parts of WMO's egg code that the radar supports."""

from typing import NamedTuple

YOUNG_ICE = "83"
"""SIGRID-3's stage of development that stands for the classifier's thin ice."""
UNKNOWN = "99"
"""SIGRID-3's code for unknown. Thick ice has this stage: it may be first-year or old ice, and no code covers both."""


class Concentration(NamedTuple):
    """The concentration that a code stands for, in percent. The range includes the values that round to it."""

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
_SPECIAL_TENTHS = {"81": (8, 10), "91": (9, 10), "92": (10, 10)}


def concentration_of(code: str) -> Concentration | None:
    """The concentration of a two-digit code, such as 50 for five tenths or 46 for four to six tenths.

    The result is None if SIGRID-3 has no such code.
    """
    if code in _SPECIAL_CODES:
        return _SPECIAL_CODES[code]
    if len(code) != 2 or not code.isdecimal():
        return None
    is_single_value = code[1] == "0"
    is_range = "0" < code[0] < code[1]
    if not (is_single_value or is_range):
        return None
    low = 10 * int(code[0])
    high = 10 * int(code[1]) or low
    return Concentration((low + high) / 2, low - 5, high + 9.5)


class Egg(NamedTuple):
    """WMO's egg code of one polygon, without the floe sizes."""

    total: str
    """The code of the total concentration."""
    stages: tuple[tuple[str, int | None], ...]
    """Each stage of development, thickest first, with its partial concentration in tenths.

    A single stage makes up the whole total, so its partial concentration is None.
    """

    @classmethod
    def of(cls, code: str, total_percent: float, thin_percent: float) -> "Egg":
        """The egg for a total's code and a polygon's mean concentrations. The partial ones add up to fit the code."""
        fewest, most = tenths_of(code)
        tenths = min(max(round(total_percent / 10), fewest), most)
        thin_share = thin_percent / total_percent if total_percent > 0 else 0.0
        thin_tenths = round(tenths * thin_share)
        if 0 < thin_tenths < tenths:
            return cls(code, ((UNKNOWN, tenths - thin_tenths), (YOUNG_ICE, thin_tenths)))
        return cls(code, ((YOUNG_ICE if thin_share > 0.5 else UNKNOWN, None),))


def tenths_of(code: str) -> tuple[int, int]:
    """The lowest and the highest concentration of a valid code, in tenths."""
    if code in _SPECIAL_CODES:
        return _SPECIAL_TENTHS.get(code, (0, 0))
    return int(code[0]), int(code[1]) or int(code[0])
