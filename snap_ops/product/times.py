"""A product's time of acquisition, in UTC, as the annotation, SNAP and other programs state it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from snap_ops.errors import InputError
from snap_ops.product.metadata import ABSTRACTED, Element

# SNAP's names of the months. Those of `strftime` would depend on the locale.
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ACQUISITION = "Acquisition"
"""The element in which snap-ops keeps the times of a product that lacks SNAP's abstracted metadata.

The times cannot go there alone, because SNAP's operators need that metadata either complete or absent.
"""
# The tags that may hold a time, in lower case and without punctuation. TIFF's own DateTime tag is not among them,
# since it says when the file was written.
_START_TAGS = re.compile(
    "(timecoverage|acquisition|sensing|productsceneraster|zerodoppler)start(time|date|datetime)?|firstlinetime|"
    "start(time|date|datetime)|(acquisition|sensing)(time|date|datetime)|datetime|time|originalid|sceneid"
)
_END_TAGS = re.compile(
    "(timecoverage|acquisition|sensing|productsceneraster|zerodoppler)(end|stop)(time|date|datetime)?|"
    "lastlinetime|(end|stop)(time|date|datetime)"
)


class Period(NamedTuple):
    """A span of time. Both ends are in UTC, without a time zone."""

    start: datetime
    end: datetime

    def days_from(self, time: datetime) -> float:
        """The days from a time to the farther end of the period, so that a monthly mean never counts as recent."""
        return max(abs(time - self.start), abs(time - self.end)) / timedelta(days=1)


def parse_time(text: str) -> datetime:
    """Parse ISO 8601 (2022-11-30T01:43:42.546629) or SNAP's form (30-NOV-2022 01:43:42.546629) into UTC."""
    iso = text
    month_name = text[3:6].upper()
    if month_name in _MONTHS:
        day = text[:2]
        month = _MONTHS.index(month_name) + 1
        year = text[7:11]
        iso = f"{year}-{month:02d}-{day}{text[11:]}"
    try:
        time = datetime.fromisoformat(iso)
        return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    except (ValueError, OverflowError):
        raise InputError(f"The product's metadata has {text!r} for a time.") from None


def snap_time(time: str | datetime) -> str:
    """A time in SNAP's form, such as 30-NOV-2022 01:43:42.546629."""
    time = parse_time(time) if isinstance(time, str) else time
    return f"{time:%d}-{_MONTHS[time.month - 1]}-{time:%Y %H:%M:%S.%f}"


def iso_time(time: datetime) -> str:
    """A time in ISO 8601 to the second, such as 2022-11-30T01:43:42Z."""
    return f"{time.isoformat(timespec='seconds')}Z"


def time_in_name(name: str) -> datetime | None:
    """The time in a name such as S1A_EW_GRDM_1SDH_20200125T114955. A date alone, as in scene_2020-01-25, means noon."""
    pattern = r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?:[T_-]?(\d\d)(\d\d)(\d\d)?)?(?!\d)"
    for year, month, day, hour, minute, second in re.findall(pattern, name):
        with suppress(ValueError):
            return datetime(
                int(year), int(month), int(day), int(hour or 12), int(minute or 0), int(second or 0)
            )
    return None


def acquisition_times(metadata: Element) -> list[datetime]:
    """The times of the first and the last line, or an empty list if the product does not state them."""
    return [parse_time(text) for text in _time_texts(metadata)]


def stated_or_named_time(metadata: Element, name: str) -> datetime | None:
    """The start of a product's acquisition from its metadata, or else from its name."""
    return next(iter(acquisition_times(metadata)), None) or time_in_name(name)


def has_acquisition_times(metadata: Element) -> bool:
    return bool(_time_texts(metadata))


def covered_period(metadata: Element) -> Period | None:
    """The period that a product stands for. That of a daily or monthly mean is longer than its time stamp."""
    texts = _line_time_texts(metadata, f"{_ACQUISITION}/Coverage") or _time_texts(metadata)
    times = [parse_time(text) for text in texts]
    return Period(*times) if times else None


def with_acquisition(
    metadata: Element,
    period: Period | None,
    by_band: Mapping[str, Period] | None = None,
    coverage: Period | None = None,
) -> Element:
    """The metadata with the `period` of acquisition. Without a period it is returned unchanged.

    `by_band` gives each band's own period, for a stack of several dates. `coverage` is the longer period that a
    mean or a mosaic stands for.
    """
    if period is None:
        return metadata
    content = {
        **_line_times(period),
        "Coverage": _line_times(coverage) if coverage and coverage != period else None,
        "Band": [{"name": name, **_line_times(own)} for name, own in by_band.items()] if by_band else None,
    }
    return metadata.with_items(Element.from_mapping(_ACQUISITION, content))


def with_time_of(metadata: Element, band: str) -> Element:
    """The metadata with the time of one band of a stack of dates, for a result that is made from that band alone."""
    for bands in metadata.all(f"{_ACQUISITION}/Band"):
        for element in bands.children:
            if element.get("name") == band:
                start = parse_time(element.text("first_line_time"))
                end = parse_time(element.text("last_line_time"))
                return with_acquisition(metadata, Period(start, end))
    return metadata


def tagged_period(tags: Mapping[Any, Any]) -> Period | None:
    """The period of acquisition from a file's tags or an array's attributes, or None if they hold no time."""
    values = {re.sub("^nc_global#|[^a-z]", "", str(name).lower()): value for name, value in tags.items()}
    # Identifiers are tried last. Names with "start" come first, and then longer names, which are more specific.
    names = sorted(values, key=lambda name: (name.endswith("id"), "start" not in name, -len(name)))

    def first_time(pattern: re.Pattern[str]) -> datetime | None:
        for name in names:
            if pattern.fullmatch(name) and (time := _tagged_time(values[name])):
                return time
        return None

    start = first_time(_START_TAGS)
    if start is None:
        return None
    end = first_time(_END_TAGS) or start
    return Period(start, max(start, end))


def _tagged_time(value: object) -> datetime | None:
    """The time in a tag's value, which may be a product's name such as S1A_EW_GRDM_1SDH_20200125T114955."""
    text = str(value).strip().removesuffix("UTC").strip()
    for candidate in (text, *re.findall(r"\d{8}T\d{6}", text)[:1]):
        with suppress(InputError):
            return parse_time(candidate)
    return None


def _time_texts(metadata: Element) -> list[str]:
    return _line_time_texts(metadata, _ACQUISITION) or _line_time_texts(metadata, ABSTRACTED)


def _line_time_texts(metadata: Element, path: str) -> list[str]:
    texts = [metadata.get(f"{path}/{end}_line_time") for end in ("first", "last")]
    return texts if all(texts) else []


def _line_times(period: Period) -> dict[str, str]:
    return {"first_line_time": period.start.isoformat(), "last_line_time": period.end.isoformat()}
