"""What was done to a product, kept in its metadata where SNAP keeps it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from snap_ops import __version__
from snap_ops.algorithms.core import Window
from snap_ops.product.metadata import ABSTRACTED, Attribute, Element

GRAPH = "Processing_Graph"
RESAMPLED = "resampled"
"""The mark of pixels that were moved in a way that no subset describes."""
EDITED = "edited"
"""The mark of pixels that were in a user's hands, and so may no longer be what their unit says."""


@dataclass(frozen=True)
class Step:
    operator: str
    parameters: Mapping[str, str]

    def __str__(self) -> str:
        return " ".join([self.operator, *(f"{name}={value}" for name, value in self.parameters.items())])


def steps(metadata: Element) -> list[Step]:
    """The operators that made the product, oldest first."""
    return [
        Step(node.get("operator"), {a.name: a.value for p in node.all("parameters") for a in p.attributes})
        for graph in metadata.all(GRAPH)
        for node in graph.children
    ]


def with_step(metadata: Element, step: Step) -> Element:
    earlier = [node for graph in metadata.all(GRAPH) for node in graph.children]
    node = Element.from_mapping(
        f"node.{len(earlier)}",
        {
            "id": f"{step.operator}${len(earlier)}",
            "operator": step.operator,
            "moduleName": "snap-ops",
            "moduleVersion": __version__,
            "processingTime": datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "sources": {},
            "parameters": step.parameters,
        },
    )
    return metadata.with_items(Element(GRAPH, [*earlier, node]))


def with_report(metadata: Element, node: str, report: Mapping[str, object]) -> Element:
    """Keep an operator's scene-wide results under Reports, by its node's id."""
    reports = metadata.find("Reports") or Element("Reports")
    return metadata.with_items(reports.with_items(Element.from_mapping(node, report)))


@dataclass(frozen=True)
class Placement:
    """Where a product lies in the original image: its column i is the original's x + i * step_x."""

    x: int = 0
    y: int = 0
    step_x: int = 1
    step_y: int = 1


def placement(metadata: Element) -> Placement:
    """Add up all subsets. SNAP's `subset_offset_x` holds only the last; its history nests them all."""
    info = metadata.find("history/SubsetInfo")
    if info is None:
        return Placement(*(_whole(metadata, f"{ABSTRACTED}/subset_offset_{axis}", 0) for axis in "xy"))
    x, y, step_x, step_y = 0, 0, 1, 1
    while info is not None:
        across, down = _whole(info, "SubSampling.x", 1), _whole(info, "SubSampling.y", 1)
        x, y = _whole(info, "SubRegion.x", 0) + x * across, _whole(info, "SubRegion.y", 0) + y * down
        step_x, step_y = step_x * across, step_y * down
        info = info.find("SubsetInfo")
    return Placement(x, y, step_x, step_y)


def with_subset(metadata: Element, region: Window, step_x: int = 1, step_y: int = 1) -> Element:
    """Record a subset as SNAP does, so that either host finds the offset."""
    history = metadata.find("history") or Element("history")
    info = Element(
        "SubsetInfo",
        [
            Attribute.of("SubSampling.x", step_x),
            Attribute.of("SubSampling.y", step_y),
            *(Attribute.of(f"SubRegion.{name}", value) for name, value in region._asdict().items()),
            *history.all("SubsetInfo"),
        ],
    )
    metadata = metadata.with_items(history.with_items(info))
    return metadata.with_values(ABSTRACTED, subset_offset_x=region.x, subset_offset_y=region.y)


def _whole(element: Element, path: str, default: int) -> int:
    return element.integer(path) if element.get(path) else default


def with_mark(metadata: Element, mark: str) -> Element:
    history = metadata.find("history") or Element("history")
    return metadata.with_items(history.with_values("", **{mark: True}))


def has_mark(metadata: Element, mark: str) -> bool:
    return metadata.get(f"history/{mark}") == "true"
