"""How each scene of a batch ended."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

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
        rows = (
            [
                o.scene,
                o.status,
                f"{o.seconds:.1f}",
                str(o.source),
                " ".join(p.name for p in o.outputs),
                o.message,
            ]
            for o in self.outcomes
        )
        write_csv(path, ["scene", "status", "seconds", "source", "outputs", "message"], rows)
