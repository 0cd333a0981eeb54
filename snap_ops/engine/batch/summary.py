"""How each scene of a batch ended."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from snap_ops.algorithms.core import Report
from snap_ops.formats.documents.tables import write_csv


@dataclass(frozen=True)
class Outcome:
    """`message` is the error of a failed scene, else its notices."""

    scene: str
    source: Path
    status: Literal["done", "skipped", "failed"]
    outputs: tuple[Path, ...] = ()
    seconds: float = 0.0
    message: str = ""
    time: str = ""
    """When the scene was acquired, in ISO 8601, if that is known."""
    figures: Mapping[str, float] = field(default_factory=dict)
    """Its areas in km², and its scores against a reference."""


def scene_figures(reports: Mapping[str, Report]) -> dict[str, float]:
    """From a run's reports: the areas of its last chart, or else those of its ice classes."""
    figures: dict[str, float] = {}
    for report in reports.values():
        classes = {
            name: each for name, each in report.get("class_areas", {}).items() if isinstance(each, dict)
        }
        own = {f"{name}_km2": each.get("km2") for name, each in classes.items()}
        if "charted_km2" in report:
            own = {name: value for name, value in report.items() if name.endswith("_km2")}
            own |= {f"reference_{name}": value for name, value in report.get("reference", {}).items()}
        figures = {name: value for name, value in own.items() if isinstance(value, int | float)} or figures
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
        """Failures come last, where a long table leaves them in view."""
        ordered = sorted(
            self.outcomes, key=lambda outcome: ("skipped", "done", "failed").index(outcome.status)
        )
        rows = [(o.scene, o.status, f"{o.seconds:.1f}" if o.seconds else "", o.message) for o in ordered]
        width = max(len(name) for name in ("Scene", *(row[0] for row in rows)))
        lines = [
            f"{scene:<{width}}  {status:<7}  {seconds:>7}  {message}".rstrip()
            for scene, status, seconds, message in [("Scene", "Status", "Seconds", "Message"), *rows]
        ]
        counts = Counter(outcome.status for outcome in self.outcomes)
        totals = ", ".join(f"{counts[status]} {status}" for status in ("done", "skipped", "failed"))
        return "\n".join([*lines, f"{totals} in {self.seconds:.1f} s"])

    def write_csv(self, path: Path) -> None:
        names = list(dict.fromkeys(name for outcome in self.outcomes for name in outcome.figures))
        rows = (
            [
                o.scene,
                o.status,
                f"{o.seconds:.1f}",
                str(o.source),
                " ".join(p.name for p in o.outputs),
                o.message,
                o.time,
                *(o.figures.get(name, "") for name in names),
            ]
            for o in self.outcomes
        )
        write_csv(path, ["scene", "status", "seconds", "source", "outputs", "message", "time", *names], rows)
