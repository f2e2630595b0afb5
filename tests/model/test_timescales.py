from datetime import datetime
from importlib.resources import files

import numpy as np

from rocodec._model import timescales
from rocodec._model.timescales import LEAP_SECONDS, gps_to_utc, utc_to_gps


def test_the_table_is_that_of_the_time_zone_database():
    lines = (files("tzdata") / "zoneinfo" / "leapseconds").read_text().splitlines()
    rows = [line.split() for line in lines if line.startswith("Leap")]
    eves = np.array([datetime.strptime(" ".join(r[1:4]), "%Y %b %d") for r in rows], "M8[D]")
    assert (
        LEAP_SECONDS.tolist()
        == (eves[eves > np.datetime64("1980-01-06")] + np.timedelta64(1, "D"))
        .astype("M8[s]")
        .tolist()
    )


def test_both_sides_of_a_leap_second():
    gps = np.datetime64("2017-01-01") + np.array([16_999, 17_500, 18_000], "m8[ms]")
    utc = np.datetime64("2017-01-01") + np.array([-1, 500, 0], "m8[ms]")
    assert gps_to_utc(gps).tolist() == utc.tolist()
    assert utc_to_gps(utc[[0, 2]]).tolist() == gps[[0, 2]].tolist()
    assert gps_to_utc(np.datetime64("1980-06-01", "ms")) == np.datetime64("1980-06-01")
    assert np.isnat(gps_to_utc(np.datetime64("NaT", "ms")))


def test_one_time_goes_from_gps_to_utc_as_an_array_does():
    around = np.arange(-1000, 20_000, 500).astype("m8[ms]")
    times = (timescales.LEAP_SECONDS[:, None] + around).ravel()
    each = [timescales.utc_of_gps_count(timescales.to_count(time)) for time in times]
    assert each == list(timescales.gps_to_utc(times))
