"""UTC times as the annotation and as SNAP spell them."""

from datetime import datetime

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


def parse_time(text: str) -> datetime:
    """From 2022-11-30T01:43:42.546629 or 30-NOV-2022 01:43:42.546629."""
    iso = text
    if text[3:6].upper() in _MONTHS:
        iso = f"{text[7:11]}-{_MONTHS.index(text[3:6].upper()) + 1:02d}-{text[:2]}{text[11:]}"
    try:
        return datetime.fromisoformat(iso).replace(tzinfo=None)
    except ValueError:
        raise InputError(f"The product's metadata has {text!r} for a time.") from None


def snap_time(time: str | datetime) -> str:
    time = parse_time(time) if isinstance(time, str) else time
    return f"{time:%d}-{_MONTHS[time.month - 1]}-{time:%Y %H:%M:%S.%f}"


def acquisition_times(metadata: Element) -> list[datetime]:
    """Those of the first and the last line; none if the product does not say."""
    texts = [metadata.get(f"{ABSTRACTED}/{end}_line_time") for end in ("first", "last")]
    return [parse_time(text) for text in texts] if all(texts) else []
