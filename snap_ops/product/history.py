"""A product's processing history: its operators, their reports and its subsets, stored where SNAP stores them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from snap_ops import __version__
from snap_ops.algorithms.core import Window
from snap_ops.product.metadata import ABSTRACTED, Attribute, Element

GRAPH = "Processing_Graph"
RESAMPLED = "resampled"
"""The mark of a product whose pixels were moved in a way that no subset describes."""
EDITED = "edited"
"""The mark of a product whose pixels a user could have changed, so that they may no longer match their unit."""


@dataclass(frozen=True)
class Step:
    """One operator in a product's history, with the values of its parameters as text."""

    operator: str
    parameters: Mapping[str, str]

    def __str__(self) -> str:
        return " ".join([self.operator, *(f"{name}={value}" for name, value in self.parameters.items())])


def steps(metadata: Element) -> list[Step]:
    """The operators that made the product, oldest first."""
    found = []
    for node in _nodes(metadata):
        attributes = [attribute for parent in node.all("parameters") for attribute in parent.attributes]
        found.append(
            Step(node.get("operator"), {attribute.name: attribute.value for attribute in attributes})
        )
    return found


def _nodes(metadata: Element) -> list[Element]:
    return [node for graph in metadata.all(GRAPH) for node in graph.children]


def with_step(metadata: Element, step: Step) -> Element:
    """The metadata with a step appended to its processing graph, in the form that SNAP writes."""
    earlier = _nodes(metadata)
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
    """The metadata with an operator's report, which is stored under Reports by the id of the operator's node."""
    reports = metadata.find("Reports") or Element("Reports")
    return metadata.with_items(reports.with_items(Element.from_mapping(node, report)))


@dataclass(frozen=True)
class Placement:
    """Where a product lies in the original image: its column i is the original's x + i * step_x."""

    x: int = 0
    y: int = 0
    step_x: int = 1
    step_y: int = 1

    @property
    def corner(self) -> tuple[float, float]:
        """The x and y of the product's upper left corner, in the original's pixels.

        A subsampled product has larger pixels, and each keeps the centre of the pixel that it was taken from.
        """
        return self.x + (1 - self.step_x) / 2, self.y + (1 - self.step_y) / 2


def placement(metadata: Element) -> Placement:
    """A product's place in the original image, after all of its subsets.

    SNAP's `subset_offset_x` holds only the last subset. Its history nests them all, with the last one outermost.
    """
    info = metadata.find("history/SubsetInfo")
    if info is None:
        return Placement(
            x=_integer_or(metadata, f"{ABSTRACTED}/subset_offset_x", 0),
            y=_integer_or(metadata, f"{ABSTRACTED}/subset_offset_y", 0),
        )
    x = y = 0
    step_x = step_y = 1
    while info is not None:
        subsampling_x = _integer_or(info, "SubSampling.x", 1)
        subsampling_y = _integer_or(info, "SubSampling.y", 1)
        x = _integer_or(info, "SubRegion.x", 0) + x * subsampling_x
        y = _integer_or(info, "SubRegion.y", 0) + y * subsampling_y
        step_x *= subsampling_x
        step_y *= subsampling_y
        info = info.find("SubsetInfo")
    return Placement(x, y, step_x, step_y)


def with_subset(metadata: Element, region: Window, step_x: int = 1, step_y: int = 1) -> Element:
    """The metadata with a record of every `step`-th pixel of a region. It is in SNAP's form, so both hosts read it."""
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


def _integer_or(element: Element, path: str, default: int) -> int:
    return element.integer(path) if element.get(path) else default


def with_mark(metadata: Element, mark: str) -> Element:
    """The metadata with the mark `RESAMPLED` or `EDITED`."""
    history = metadata.find("history") or Element("history")
    return metadata.with_items(history.with_values("", **{mark: True}))


def has_mark(metadata: Element, mark: str) -> bool:
    return metadata.get(f"history/{mark}") == "true"
