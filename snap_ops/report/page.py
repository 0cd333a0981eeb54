"""Self-contained HTML pages: one file, with no scripts and no links to other files. All text is escaped."""

import base64
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from snap_ops.algorithms.kernel import Array
from snap_ops.formats.files.atomic import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    """A paragraph. `prominent` sets it off, for the one thing that a reader must not miss."""

    text: str
    prominent: bool = False


@dataclass(frozen=True)
class Code:
    """A command to copy."""

    text: str


@dataclass(frozen=True)
class Table:
    """Cells are text or numbers; see `format_cell`. `marked` holds the indices of rows to highlight."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    marked: Sequence[int] = ()


@dataclass(frozen=True)
class Picture:
    """A PNG image that is embedded in the page."""

    png: bytes = field(repr=False)
    caption: str = ""

    @classmethod
    def of_pixels(cls, pixels: Array, caption: str = "") -> "Picture":
        """Encode uint8 pixels: grey shaped (rows, columns), or RGB or RGBA shaped (rows, columns, 3 or 4)."""
        from PIL import Image

        buffer = io.BytesIO()
        Image.fromarray(pixels).save(buffer, "PNG")
        return cls(buffer.getvalue(), caption)

    @classmethod
    def of_figure(cls, figure: "Figure", caption: str = "") -> "Picture":
        """Render a matplotlib `Figure`. Create it without pyplot, which is not safe on a host's threads."""
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", bbox_inches="tight")
        return cls(buffer.getvalue(), caption)

    @property
    def address(self) -> str:
        """The picture as a data URI."""
        return "data:image/png;base64," + base64.b64encode(self.png).decode("ascii")


@dataclass(frozen=True)
class Gallery:
    """Pictures side by side, in columns at least `width` CSS pixels wide."""

    pictures: Sequence[Picture]
    width: int = 320


Part: TypeAlias = Text | Code | Table | Picture | Gallery


@dataclass
class Page:
    """A titled page of sections.

    page = Page("Texture", subtitle=product.name)
    page.section("Statistics", "Of the whole scene.", Table(["Map", "Mean"], [["Contrast", 0.41]]))
    page.write(path)
    """

    title: str
    subtitle: str = ""
    sections: list[tuple[str, list[Part]]] = field(default_factory=list)

    def section(self, heading: str, *parts: Part | str) -> None:
        """Add a section. A plain string is a paragraph."""
        self.sections.append((heading, [Text(part) if isinstance(part, str) else part for part in parts]))

    def html(self) -> str:
        import jinja2

        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        environment.filters.update(cell=format_cell, kind=lambda part: type(part).__name__)
        environment.globals["numeric"] = _is_numeric
        template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        return environment.from_string(template).render(page=self)

    def write(self, target: Path) -> None:
        write_text(target, self.html())


def format_cell(value: object) -> str:
    """Format a table's cell: integers in full, other numbers to four significant digits, and None or NaN as a dash."""
    if isinstance(value, Real) and not isinstance(value, Integral):
        number = float(value)
        if math.isnan(number):
            return "\N{EN DASH}"
        return f"{number:.0f}" if 999.5 <= abs(number) < 1e7 else f"{number:#.4g}"
    return "\N{EN DASH}" if value is None else str(value)


def _is_numeric(rows: Iterable[Sequence[object]], column: int) -> bool:
    return any(isinstance(row[column], Real) for row in rows)
