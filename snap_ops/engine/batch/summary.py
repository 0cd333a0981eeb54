"""The outcome of each scene of a batch, and the table and the CSV file that list them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from snap_ops.algorithms.core import Report
from snap_ops.formats.documents.tables import write_csv


@dataclass(frozen=True)
class Outcome:
    """How one scene ended. `message` is the error if the scene failed, and otherwise its notices."""

    scene: str
    source: Path
    status: Literal["done", "skipped", "failed"]
    outputs: tuple[Path, ...] = ()
    seconds: float = 0.0
    message: str = ""
    time: str = ""
    """When the scene was acquired, in ISO 8601, if that is known."""
    figures: Mapping[str, float] = field(default_factory=dict)
    """The scene's areas in km², and its scores against a reference chart, by their columns in summary.csv."""


def scene_figures(reports: Mapping[str, Report]) -> dict[str, float]:
    """The figures of the last report that has any: a chart's areas and scores, or the areas of ice classes."""
    figures: dict[str, float] = {}
    for report in reports.values():
        if "charted_km2" in report:
            found = {name: value for name, value in report.items() if name.endswith("_km2")}
            found |= {f"reference_{name}": value for name, value in report.get("reference", {}).items()}
        else:
            areas = report.get("class_areas", {})
            found = {f"{name}_km2": area.get("km2") for name, area in areas.items() if isinstance(area, dict)}
        numbers = {name: value for name, value in found.items() if isinstance(value, int | float)}
        figures = numbers or figures
    return figures


@dataclass(frozen=True)
class Summary:
    """The outcomes in the order of the sources, and the batch's wall time in seconds."""

    outcomes: list[Outcome]
    seconds: float

    @property
    def failed(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.status == "failed"]

    def table(self) -> str:
        """The outcomes as a text table. Failures come last, so that they stay in view below a long table."""
        order = ("skipped", "done", "failed")
        rows = [("Scene", "Status", "Seconds", "Message")]
        for outcome in sorted(self.outcomes, key=lambda outcome: order.index(outcome.status)):
            seconds = f"{outcome.seconds:.1f}" if outcome.seconds else ""
            rows.append((outcome.scene, outcome.status, seconds, outcome.message))
        width = max(len(row[0]) for row in rows)
        lines = [
            f"{scene:<{width}}  {status:<7}  {seconds:>7}  {message}".rstrip()
            for scene, status, seconds, message in rows
        ]
        counts = Counter(outcome.status for outcome in self.outcomes)
        totals = ", ".join(f"{counts[status]} {status}" for status in ("done", "skipped", "failed"))
        return "\n".join([*lines, f"{totals} in {self.seconds:.1f} s"])

    def write_csv(self, path: Path) -> None:
        """Write one row for each scene, with a column for each figure that any scene has."""
        figure_names = list(dict.fromkeys(name for outcome in self.outcomes for name in outcome.figures))
        header = ["scene", "status", "seconds", "source", "outputs", "message", "time", *figure_names]
        rows = (
            [
                outcome.scene,
                outcome.status,
                f"{outcome.seconds:.1f}",
                str(outcome.source),
                " ".join(output.name for output in outcome.outputs),
                outcome.message,
                outcome.time,
                *(outcome.figures.get(name, "") for name in figure_names),
            ]
            for outcome in self.outcomes
        )
        write_csv(path, header, rows)
