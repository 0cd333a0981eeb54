"""The zones of a chart, with SIGRID-3's codes and WMO's colours, and the status of its cells."""

from enum import IntEnum
from typing import NamedTuple

EDGE_PERCENT = 15.0
"""The concentration at the ice edge."""


class Status(IntEnum):
    """Where a cell's concentration comes from, or why it has none.

    The order matters: the statuses up to `CORRECTED` have a concentration, and those up to `DOUBTFUL` are sea.
    """

    CHARTED = 0
    CORRECTED = 1
    DOUBTFUL = 2
    LAND = 3
    UNSEEN = 4


class Zone(NamedTuple):
    """One entry of the chart's legend: a range of concentration, doubtful sea, or land."""

    name: str
    kind: str
    """SIGRID-3's POLY_TYPE: W for water, I for ice, N for no data and L for land."""
    concentration: str | None
    """SIGRID-3's code for the total concentration (CT)."""
    colour: tuple[int, int, int]
    lowest_percent: float = 0.0
    """The zone reaches from this concentration up to the next zone's."""


SEA_ZONES = (
    Zone("No ice seen", "W", "00", (0, 100, 255)),
    Zone("Open water, under 1/10", "I", "01", (150, 200, 255), 3),
    Zone("Very open ice, 1-3/10", "I", "13", (140, 255, 160), 10),
    Zone("Open ice, 4-6/10", "I", "46", (255, 255, 0), 40),
    Zone("Close ice, 7-8/10", "I", "78", (255, 125, 7), 70),
    Zone("Very close ice, 9-10/10", "I", "91", (255, 0, 0), 90),
)
DOUBTFUL = Zone("In doubt", "N", None, (255, 255, 255))
LAND = Zone("Land", "L", None, (222, 203, 164))
ZONES = (*SEA_ZONES, DOUBTFUL, LAND)
ZONE_LIMITS = tuple(zone.lowest_percent for zone in SEA_ZONES[1:])
"""The concentrations between the zones. With them, `numpy.digitize` gives a concentration's index into `ZONES`."""
