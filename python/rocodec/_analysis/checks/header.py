"""Checks of the header, of section 1 and of the bulletin's heading."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rocodec import _native
from rocodec._model import codes
from rocodec._model.batch import Batch
from rocodec._model.envelope import AIRBORNE, SPACEBORNE
from rocodec._model.flags import FAILED_STEPS
from rocodec._model.flags import QualityFlags as Q
from rocodec._model.timescales import MOST_AHEAD
from rocodec._notes import Finding
from rocodec._profiles.physics import EQUATORIAL_RADIUS, POLAR_RADIUS

from .columns import Found, most, where

_SUMMARISED = FAILED_STEPS | Q.BACKGROUND_NON_NOMINAL
_SECOND = np.timedelta64(1, "s")
#: Producers stamp a message with any moment of the occultation, which may last so many seconds.
_DURATION = 300
#: Metres. Sound products have their centre of curvature within a few hundred of the normal.
_OFF_THE_NORMAL = 2_000
#: The sub-categories of table C-13 for radio occultation, and for none.
_OCCULTATION, _UNDEFINED = 50, 255


def time(batch: Batch) -> Found:
    yield from where(np.isnat(batch.time), "error", "the time is missing")
    yield from where(
        batch.time > np.datetime64("now") + MOST_AHEAD,
        ~batch.background.data,  # A forecast may well be for a time that is to come.
        lambda row: f"the time {batch.time[row]} is more than 10 minutes in the future",
    )


def identity(batch: Batch) -> Found:
    lacking = np.isnan(batch.latitude + batch.longitude)
    if lacking.any():
        bending = batch.bending
        is_placed = ~np.isnan(most(bending.latitude + bending.longitude, bending.offsets))
        yield from where(
            lacking,
            ~is_placed & ~batch._non_nominal(),
            "the position (latitude and longitude) is missing",
        )
    yield from where(batch.gnss_prn == -1, "remark", "the transmitter (gnss_prn) is missing")


def flags(batch: Batch) -> Found:
    steps = batch.quality & _SUMMARISED.value
    # A missing value is -1, which has the summary bit set.
    yield from where(
        (steps != 0) & (batch.quality & Q.NON_NOMINAL.value == 0),
        "error",
        lambda row: f"the summary flag is clear, but {Q(int(steps[row])).name} is set",
    )


def section1_time(batch: Batch) -> Found:
    stamp, is_old = batch.envelope.time.astype(np.int64), batch.envelope.edition == 3
    is_known = (stamp[:, 0] != -1) & ~np.isnat(batch.time)
    # Edition 3 has only the year of the century, and no second.
    year = np.where(is_known, batch.time.astype("datetime64[Y]").astype(np.int64), 0) + 1970
    stamp[:, 0] = np.where(is_old, year + (stamp[:, 0] - year + 50) % 100 - 50, stamp[:, 0])
    month = ((stamp[:, 0] - 1970) * 12 + stamp[:, 1] - 1).astype("datetime64[M]")
    apart = _seconds_apart(month, stamp[:, 2:], batch.time)
    apart[(stamp[:, 1] < 1) | (stamp[:, 1] > 12)] = np.inf

    def text(row: int) -> str:
        stated = "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*stamp[row].tolist())
        return f"section 1 says {stated}, but section 4 says {batch.time[row]}"

    yield from where(is_known & (apart > np.where(is_old, 60, 1)), apart > _DURATION, text)
    yield from where(stamp[:, 5] == 60, "remark", "section 1 has second 60")


def _seconds_apart(
    month: NDArray[np.datetime64], clock: NDArray[np.int64], time: NDArray[np.datetime64]
) -> NDArray[np.float64]:
    """The seconds between `time` and a moment in `month`, or infinity if there is no such moment.

    `clock` has the moment's day, hour, minute and second.
    """
    day = month.astype("datetime64[D]") + (clock[:, 0] - 1).astype("timedelta64[D]")
    apart = abs((day - time) / _SECOND + clock[:, 1:] @ np.array([3600, 60, 1]))
    is_real = (day.astype("datetime64[M]") == month) & (clock[:, 1:] <= (23, 59, 60)).all(axis=1)
    return np.where(is_real, apart, np.inf)


def category(batch: Batch) -> Found:
    main, sub = batch.envelope.data_category, batch.envelope.international_sub_category
    is_other = (main != -1) & (main != SPACEBORNE)
    yield from where(
        is_other & ((main != AIRBORNE) | (batch.satellite_id != -1)),
        main != AIRBORNE,
        lambda row: f"the data category is {main[row]}, expected 3 for a satellite's sounding",
    )
    yield from where(
        ~is_other & (sub != -1) & (sub != _OCCULTATION),
        sub != _UNDEFINED,
        lambda row: f"the international sub-category is {sub[row]}, expected 50",
    )


def bulletins(batch: Batch, headings: Sequence[str | None]) -> Found:
    if not any(headings):
        return
    has_one = np.array([bool(heading) for heading in headings])
    yield from where(
        has_one & (batch.envelope.edition == 3),
        "error",
        "the bulletin holds edition 3, but the GTS takes only edition 4",
    )
    places = zip(headings, batch.latitude.tolist(), batch.longitude.tolist(), strict=True)
    for row, (heading, latitude, longitude) in enumerate(places):
        letter = _native.area_letter(latitude, longitude)
        if heading and heading.startswith("IUT") and heading[3] != letter:
            text = f"the heading {heading} has area letter {heading[3]}, expected {letter}"
            yield row, Finding("error", text)

    digits = np.array([int(heading[12:18]) if heading else 0 for heading in headings])
    clock = np.column_stack([digits // 10_000, digits // 100 % 100, digits % 100, 0 * digits])
    # A heading names no month, so the one before and the one after are tried too.
    month, minute = batch.time.astype("datetime64[M]"), batch.time.astype("datetime64[m]")
    months = [month + np.timedelta64(step, "M") for step in (-1, 0, 1)]
    apart = np.min([_seconds_apart(tried, clock, minute) for tried in months], axis=0)
    # It may also follow section 1, whose second can be rounded up to the next minute.
    as_section1 = (clock[:, :3] == batch.envelope.time[:, 2:5]).all(axis=1) & (apart <= 60)
    yield from where(
        has_one & ~np.isnat(batch.time) & (apart > 0) & ~as_section1,
        apart > _DURATION,
        lambda row: f"the heading {headings[row]} disagrees with the time {batch.time[row]}",
    )


def code_tables(batch: Batch) -> Found:
    for name in ("satellite_id", "instrument_id", "centre", "gnss_class"):
        column = getattr(batch, name)
        for code in set(column.tolist()):
            if code == -1:
                yield from where(column == code, "remark", f"{name} is missing")
            elif not codes.is_known(name, code):
                yield from where(column == code, "remark", f"{name} {code} is not known")


def centre_of_curvature(batch: Batch) -> Found:
    """Finds centres off the ellipsoid's normal, as in a frame that is not Earth-fixed."""
    north, east = np.radians(batch.latitude), np.radians(batch.longitude)
    sine, cosine = np.sin(north), np.cos(north)
    normal = np.column_stack([cosine * np.cos(east), cosine * np.sin(east), sine])
    # The normal meets the polar axis this far beyond the Earth's centre.
    eccentricity2 = 1 - (POLAR_RADIUS / EQUATORIAL_RADIUS) ** 2
    beyond = EQUATORIAL_RADIUS * eccentricity2 * sine / np.sqrt(1 - eccentricity2 * sine**2)
    offset = batch.centre_of_curvature + beyond[:, None] * (0, 0, 1)
    across = offset - normal * (offset * normal).sum(axis=1, keepdims=True)
    distance = np.sqrt((across**2).sum(axis=1))
    yield from where(
        (distance > _OFF_THE_NORMAL) & (abs(batch.latitude) <= 90),
        "remark",
        lambda row: (
            f"the centre of curvature is {distance[row] / 1e3:.1f} km off the ellipsoid's normal, "
            "so it may not be Earth-fixed"
        ),
    )
