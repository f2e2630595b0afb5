"""Converts a file's times to UTC, with the leap seconds of rocodec's table and of its header."""

import numpy as np
from numpy.typing import NDArray

from rocodec._errors import Error
from rocodec._model import timescales

from ._header import LeapSeconds

#: How far each continuous time scale is behind GPS time, in seconds.
_BEHIND_GPS = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": 14}
_FAR_OFF = 7
#: The day from which BeiDou counts its weeks.
_BDT_EPOCH = np.datetime64("2006-01-01")


def to_utc(
    time: NDArray[np.datetime64], system: str | None, leap_seconds: LeapSeconds | None
) -> tuple[NDArray[np.datetime64], str | None]:
    """Gives the times in UTC, and a sentence if the header's leap seconds are in doubt.

    The table decides for as long as it is sure to be complete, and the header after that.
    """
    if system == "GLO":
        return time.copy(), None
    if system not in _BEHIND_GPS:
        raise Error(
            "the time system is unknown, which a mixed file must state in TIME OF FIRST; "
            "set it with section.replace(time_system=...)"
        )
    gps = time + np.timedelta64(_BEHIND_GPS[system], "s")
    utc, timed = timescales.gps_to_utc(gps), ~np.isnat(gps)
    # In this record, 0 stands for unknown.
    if leap_seconds is None or not leap_seconds.current or not timed.any():
        return utc, None
    known = (gps - utc)[timed].astype("m8[s]").astype(np.int64)
    stated = _stated(leap_seconds, gps[timed], int(known[0]))
    # A count that is far off is that of another time scale, such as TAI.
    is_later = (utc[timed] >= timescales.LEAP_SECONDS_KNOWN_UNTIL) & (
        abs(stated - known) < _FAR_OFF
    )
    used = np.where(is_later, stated, known)
    utc[timed] = gps[timed] - used.astype("m8[s]")
    # A file that spans a leap second may state only one count, and a new one is no surprise.
    if (stated == known).any() or (is_later & (stated > known)).all():
        return utc, None
    return utc, (
        f"LEAP SECONDS puts GPS time {stated[0]} s ahead of UTC, but rocodec's table has "
        f"{known[0]} s for that date; utc is reckoned with {used[0]} s"
    )


def _stated(record: LeapSeconds, gps: NDArray[np.datetime64], known: int) -> NDArray[np.int64]:
    """Gives the seconds by which the record puts each GPS time ahead of UTC.

    ROEX counts them from BDT in some files, and RINEX does not always say that it does. The two
    counts are 14 s apart, so the one nearer to the `known` count is meant.
    """
    current, behind = record.current or 0, _BEHIND_GPS["BDT"]
    is_bdt = abs(current + behind - known) < abs(current - known)
    offset = behind if is_bdt else 0
    seconds = np.full(len(gps), current + offset)
    if record.future and record.week and record.day is not None:
        # The change comes at the end of the day, which GPS numbers from 1 and BeiDou from 0.
        epoch = (
            _BDT_EPOCH + np.timedelta64(1, "D") if is_bdt else timescales.GPS_EPOCH.astype("M8[D]")
        )
        midnight = epoch + np.timedelta64(7 * record.week + record.day, "D")
        # Only a month can end in a leap second, so any other day has a week that was cut short.
        if midnight == midnight.astype("M8[M]"):
            future = record.future + offset
            seconds[gps.astype("M8[s]") >= midnight + np.timedelta64(future, "s")] = future
    return seconds
