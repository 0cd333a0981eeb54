"""The time that a map of ice concentration stands for."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from snap_ops.formats.netcdf.variables import Variable

_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?:\d{4}|\d{6})?(?!\d)")
_MONTH = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)(?!\d)")


class Period(NamedTuple):
    """In UTC, without a time zone."""

    start: datetime
    end: datetime

    def days_from(self, time: datetime) -> float:
        """To the farther end, so that a monthly mean is never fresh."""
        return max(abs(time - self.start), abs(time - self.end)) / timedelta(days=1)


def period_in_name(name: str) -> Period | None:
    """The day or the month in a name such as N_20250601_concentration or chart-2025-06."""
    for year, _, month, day in _DAY.findall(name):
        with suppress(ValueError):
            start = datetime(int(year), int(month), int(day))
            return Period(start, start + timedelta(days=1))
    for year, month in _MONTH.findall(name):
        with suppress(ValueError):
            start = datetime(int(year), int(month), 1)
            return Period(start, (start + timedelta(days=31)).replace(day=1))
    return None


def stated_period(start: object, end: object) -> Period | None:
    """From two times in ISO 8601, or None if they are something else."""
    try:
        times = [datetime.fromisoformat(str(text).strip()) for text in (start, end)]
    except ValueError:
        return None
    return Period(*(time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time for time in times))


def netcdf_period(attributes: Mapping[str, object], variables: Mapping[str, Variable]) -> Period | None:
    """From a file's global attributes, or else from its time axis."""
    import cftime

    if stated := stated_period(attributes.get("time_coverage_start"), attributes.get("time_coverage_end")):
        return stated
    axis = variables.get("time")
    if axis is None or not axis.is_numeric:
        return None
    try:
        steps = axis.floats().ravel()
        times = cftime.num2date([steps.min(), steps.max()], axis.get("units"))
    except (ValueError, TypeError, OverflowError):
        return None
    return stated_period(*times)
