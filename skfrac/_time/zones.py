"""The time zone behind dates that have kept only an offset from UTC."""

from datetime import timezone
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

# Many zones share each rule for summer time. These are the names that users know.
_FAMILIAR = (
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("Europe/London", "Europe/Berlin", "Europe/Athens"),
    *("Australia/Sydney", "Pacific/Auckland"),
)
_HOUR, _DAY = 3600, 86400
_SAMPLED_DAYS = 800


def guess_zone(dates: pd.DatetimeIndex) -> ZoneInfo | None:
    """Return a zone in which each day starts at one time, if in theirs it has two.

    A file keeps the offset of a market's hours, and loses the rule that changes it.
    """
    if not isinstance(dates.tz, timezone) and str(dates.tz) != "UTC":
        return None
    dates = dates[dates > dates[-1] - np.timedelta64(_SAMPLED_DAYS, "D")]
    seconds = dates.as_unit("s").asi8
    starts = dates[1:][np.diff(seconds) > 6 * _HOUR]
    times = _time_of_day(starts)
    if len(np.unique(times)) != 2 or np.ptp(times) not in (_HOUR, _DAY - _HOUR):
        return None
    changes = np.flatnonzero(np.diff(times))
    tried = starts[np.r_[0, changes, changes + 1, -1]]
    offset, found = dates[-1].utcoffset(), []
    for names in (_FAMILIAR, sorted(available_timezones())):
        for zone in map(ZoneInfo, names):
            local = tried.tz_convert(zone)
            if np.ptp(_time_of_day(local)) == 0:
                # The zone with the written offset, or else one where it is midnight.
                own = offset in [date.utcoffset() for date in local]
                if own if offset else not _time_of_day(local)[0]:
                    return zone
                found.append(zone)
        if found and not offset:
            break
    return found[0] if found else None


def _time_of_day(dates: pd.DatetimeIndex) -> np.ndarray:
    return dates.tz_localize(None).as_unit("s").asi8 % _DAY
