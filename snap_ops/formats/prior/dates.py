"""The date in the name of a map of ice concentration."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from snap_ops.product.times import Period

_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?:\d{4}|\d{6})?(?!\d)")
_MONTH = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)(?!\d)")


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
