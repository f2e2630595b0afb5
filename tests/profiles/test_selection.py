import numpy as np
import pytest

import rocodec
from rocodec import bulk
from rocodec.bulk import Selection
from synthetic.soundings import WHOLE, saved

SPIRE = WHOLE.replace(satellite_id=269, satellite_sub_id=117)


@pytest.mark.parametrize(
    ("satellites", "kept"),
    [
        (["Metop-C"], [True, False]),
        ("metop", [True, False]),
        (["Metop-A"], [False, False]),
        ("cosmic-2, spire", [False, True]),
        (["S117", 5], [True, True]),
        (["S118"], [False, False]),
        (np.array([269]), [False, True]),
    ],
)
def test_satellites_by_name(satellites, kept):
    assert [Selection(satellites=satellites).keeps(occ) for occ in (WHOLE, SPIRE)] == kept


def test_an_unknown_satellite_is_an_error():
    with pytest.raises(rocodec.Error, match="rocodec codes"):
        Selection(satellites=["Metop-Z"])


@pytest.mark.parametrize("area", ["0/40/10/50", "0, 40, 10, 50", "0 40 10 50", [0, 40, 10, 50]])
def test_areas(area):
    assert Selection(area=area).area == (0, 40, 10, 50)


@pytest.mark.parametrize("area", ["", "0,50,10,40", "0,40,10", "nan,40,10,50", "0,40,,10,50"])
def test_what_is_no_area(area):
    with pytest.raises(rocodec.Error, match="west, south, east and north"):
        Selection(area=area)


def test_a_step_s_flag_alone_is_not_nominal(run, data):
    result = run("info", data / "reported/step_flags_only.bufr", "--nominal", "--json")
    every = rocodec.decode_many(data / "reported/step_flags_only.bufr").quality
    assert {0x1000, 0x0800} <= {int(bits) & 0x9800 for bits in every}
    assert len(result.stdout.splitlines()) == np.count_nonzero(every & 0x9800 == 0)


def test_a_profile_with_no_value_in_its_main_block_is_not_nominal():
    empty = WHOLE.replace(bending=WHOLE.bending.replace(angle=WHOLE.bending.angle * np.nan))
    occs = (WHOLE, WHOLE.replace(bending=None), empty)
    assert [Selection(nominal=True).keeps(occ) for occ in occs] == [True, True, False]


def test_the_age_limit_also_drops_the_future(tmp_path):
    now = np.datetime64("now")
    minutes = (-24 * 60, -23 * 60, 5, 15)
    saved(
        tmp_path / "in",
        *(
            WHOLE.replace(time=now + np.timedelta64(m, "m"), gnss_prn=n)
            for n, m in enumerate(minutes)
        ),
    )
    bulk.encode(tmp_path / "in", tmp_path / "out", max_age="23:50")
    assert rocodec.decode_many(tmp_path / "out").gnss_prn.tolist() == [1, 2]


def test_a_subclass_has_its_own_tests(tmp_path):
    class Southern(Selection):
        def keeps(self, occultation):
            return super().keeps(occultation) and occultation.latitude < 0

    saved(tmp_path / "in", WHOLE, WHOLE.replace(latitude=-5))
    assert bulk.encode(tmp_path / "in", tmp_path / "out", select=Southern()).written == 1
