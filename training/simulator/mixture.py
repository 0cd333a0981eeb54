"""The training curriculum: how often each stage shows the kinds of scene that the network tends to confuse.

The first stage of training teaches that dark ice in a pack is ice. The second adds the water that resembles it,
and the smooth ice that resembles a windy sea.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Mixture:
    """The settings of the simulator that differ between the two stages of training."""

    compact_edge: float
    """The probability that an on-ice wind has compacted an ice edge, and its waves have made a smooth belt of
    broken ice.
    """
    loose_edge: float
    """The probability that the pack behind any other ice edge has open areas."""
    strips_at_edge: float
    """The probability of strips of ice in front of an edge that is not compact."""
    strips_on_open_sea: float
    """The probability of strips of ice in a scene without a pack."""
    winter_pack: float
    """The probability that a pack which is not wet has fields of level ice."""
    largest_ice_field: float
    """The greatest size of irregular fields of one type of ice, in km."""
    widest_fast_ice: float
    """The greatest mean width of the fast ice, as a share of the scene's longer side."""
    strong_wind_changes: float
    """The probability that the wind varies so much that the sea resembles ice."""
    wind_front: float
    """The probability of a wind front."""


FIRST_STAGE = Mixture(
    compact_edge=0,
    loose_edge=0.4,
    strips_at_edge=0.45,
    strips_on_open_sea=0.3,
    winter_pack=0.65,
    largest_ice_field=70,
    widest_fast_ice=0.35,
    strong_wind_changes=0.55,
    wind_front=0.35,
)
SECOND_STAGE = Mixture(
    compact_edge=0.3,
    loose_edge=0.6,
    strips_at_edge=0.65,
    strips_on_open_sea=0.45,
    winter_pack=0.58,
    largest_ice_field=35,
    widest_fast_ice=0.15,
    strong_wind_changes=0.85,
    wind_front=0.45,
)
