"""A product's time of acquisition, in UTC, as the annotation, SNAP and other programs state it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from snap_ops.errors import InputError
from snap_ops.product.metadata import ABSTRACTED, Element

_MONTHS = (
    "JAN",
    "FEB",
    "MAR",
    "APR",
    "MAY",
    "JUN",
    "JUL",
    "AUG",
    "SEP",
    "OCT",
    "NOV",
    "DEC",
)  # in any locale
_ACQUISITION = "Acquisition"
"""Our own element, for a product without SNAP's abstracted metadata. SNAP's operators need all of that or none."""
# Tags' names, without their punctuation. TIFF's own DateTime is when the file was written.
_START_TAGS = re.compile(
    "(timecoverage|acquisition|sensing|productsceneraster|zerodoppler)start(time|date|datetime)?|firstlinetime|"
    "start(time|date|datetime)|(acquisition|sensing)(time|date|datetime)|datetime|time|originalid|sceneid"
)
_END_TAGS = re.compile(
    "(timecoverage|acquisition|sensing|productsceneraster|zerodoppler)(end|stop)(time|date|datetime)?|"
    "lastlinetime|(end|stop)(time|date|datetime)"
)


class Period(NamedTuple):
    """In UTC, without a time zone."""

    start: datetime
    end: datetime

    def days_from(self, time: datetime) -> float:
        """To the farther end, so that a monthly mean is never fresh."""
        return max(abs(time - self.start), abs(time - self.end)) / timedelta(days=1)


def parse_time(text: str) -> datetime:
    """From 2022-11-30T01:43:42.546629 or 30-NOV-2022 01:43:42.546629."""
    iso = text
    if text[3:6].upper() in _MONTHS:
        iso = f"{text[7:11]}-{_MONTHS.index(text[3:6].upper()) + 1:02d}-{text[:2]}{text[11:]}"
    try:
        time = datetime.fromisoformat(iso)
        return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    except (ValueError, OverflowError):
        raise InputError(f"The product's metadata has {text!r} for a time.") from None


def snap_time(time: str | datetime) -> str:
    time = parse_time(time) if isinstance(time, str) else time
    return f"{time:%d}-{_MONTHS[time.month - 1]}-{time:%Y %H:%M:%S.%f}"


def iso_time(time: datetime) -> str:
    return f"{time.isoformat(timespec='seconds')}Z"


def time_in_name(name: str) -> datetime | None:
    """From a name such as S1A_EW_GRDM_1SDH_20200125T114955, or from the noon of one such as scene_2020-01-25."""
    pattern = r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?:[T_-]?(\d\d)(\d\d)(\d\d)?)?(?!\d)"
    for year, month, day, hour, minute, second in re.findall(pattern, name):
        with suppress(ValueError):
            return datetime(
                int(year), int(month), int(day), int(hour or 12), int(minute or 0), int(second or 0)
            )
    return None


def acquisition_times(metadata: Element) -> list[datetime]:
    """Those of the first and the last line; none if the product does not say."""
    return [parse_time(text) for text in _time_texts(metadata)]


def stated_or_named_time(metadata: Element, name: str) -> datetime | None:
    """The start of a product's acquisition from its metadata, or else from its name."""
    return next(iter(acquisition_times(metadata)), None) or time_in_name(name)


def has_acquisition_times(metadata: Element) -> bool:
    return bool(_time_texts(metadata))


def covered_period(metadata: Element) -> Period | None:
    """The period that a product stands for. That of a daily or monthly mean is longer than its time stamp."""
    times = [parse_time(text) for text in _texts(metadata, f"{_ACQUISITION}/Coverage")] or acquisition_times(
        metadata
    )
    return Period(*times) if times else None


def with_acquisition(
    metadata: Element,
    period: Period | None,
    by_band: Mapping[str, Period] | None = None,
    coverage: Period | None = None,
) -> Element:
    """`by_band` is for a stack of several dates."""
    if period is None:
        return metadata
    content = {
        **_line_times(period),
        "Coverage": _line_times(coverage) if coverage and coverage != period else None,
        "Band": [{"name": name, **_line_times(own)} for name, own in by_band.items()] if by_band else None,
    }
    return metadata.with_items(Element.from_mapping(_ACQUISITION, content))


def with_time_of(metadata: Element, band: str) -> Element:
    """The metadata of a result that is made from one band of a stack of dates."""
    for element in (child for bands in metadata.all(f"{_ACQUISITION}/Band") for child in bands.children):
        if element.get("name") == band:
            times = (parse_time(element.text(f"{end}_line_time")) for end in ("first", "last"))
            return with_acquisition(metadata, Period(*times))
    return metadata


def tagged_period(tags: Mapping[Any, Any]) -> Period | None:
    """From a file's tags or an array's attributes. Those that hold no time are passed over."""
    values = {re.sub("^nc_global#|[^a-z]", "", str(name).lower()): value for name, value in tags.items()}
    # The longer a name is, the more surely it means the acquisition.
    names = sorted(values, key=lambda name: (name.endswith("id"), "start" not in name, -len(name)))
    start, end = (
        next(filter(None, (_tagged_time(values[name]) for name in names if pattern.fullmatch(name))), None)
        for pattern in (_START_TAGS, _END_TAGS)
    )
    return Period(start, max(start, end or start)) if start else None


def _tagged_time(value: object) -> datetime | None:
    """Also from a product's name, such as S1A_EW_GRDM_1SDH_20200125T114955_20200125T115055."""
    text = str(value).strip().removesuffix("UTC").strip()
    for candidate in (text, *re.findall(r"\d{8}T\d{6}", text)[:1]):
        with suppress(InputError):
            return parse_time(candidate)
    return None


def _time_texts(metadata: Element) -> list[str]:
    return _texts(metadata, _ACQUISITION) or _texts(metadata, ABSTRACTED)


def _texts(metadata: Element, path: str) -> list[str]:
    texts = [metadata.get(f"{path}/{end}_line_time") for end in ("first", "last")]
    return texts if all(texts) else []


def _line_times(period: Period) -> dict[str, str]:
    return {"first_line_time": period.start.isoformat(), "last_line_time": period.end.isoformat()}
