"""Section 1 belongs to whoever sends the message."""

import pytest

import judges
import rocodec
from commands import ropp2bufr
from rocodec import Envelope
from synthetic.bufr import SMALL, ncep
from synthetic.soundings import run_over

SENDER = ["bufrHeaderCentre", "bufrHeaderSubCentre"]
LOCAL = ["dataSubCategory", "localTablesVersionNumber", "localSectionPresent"]
OWN = SMALL.replace(
    envelope=Envelope(
        centre=78,
        sub_centre=173,
        local_sub_category=9,
        local_table_version=2,
        section1_extra=b"ab",
        section2=b"cd",
    )
)


def by_replace(occ, **codes):
    return rocodec.encode(occ.replace(envelope=occ.envelope.replace(**codes)))


@pytest.fixture(params=["replace", "a run"])
def send(request, tmp_path):
    if request.param == "replace":
        return by_replace
    return lambda occ, **codes: run_over([occ], tmp_path, **codes)[1]


@pytest.mark.parametrize(
    ("codes", "expected", "length"),
    [
        ({"centre": 74}, [74, 0, 14, 0, 0], 22),
        ({"centre": 74, "sub_centre": 5}, [74, 5, 14, 0, 0], 22),
        ({"centre": 78}, [78, 173, 9, 2, 1], 24),
        ({"sub_centre": 5}, [78, 5, 9, 2, 1], 24),
    ],
)
def test_what_belongs_to_a_sender_goes_with_it(send, codes, expected, length):
    message = send(OWN, **codes)
    assert judges.eccodes_keys(message, *SENDER, *LOCAL) == expected
    assert len(judges.sections(message)[0]) == length


def test_gfz_s_sub_centre_does_not_go_out_under_another_centre(data, send):
    occ = rocodec.read(data / "bufr/gfz_gracefo_2025.bufr")
    assert judges.eccodes_keys(send(occ, centre=74), *SENDER) == [74, 0]
    assert judges.eccodes_keys(send(occ, data_category=2), *SENDER, "dataCategory") == [78, 173, 2]


def test_the_processor_is_the_sender_where_the_envelope_names_none(tmp_path):
    occs = [SMALL.replace(centre=c, envelope=Envelope(sub_centre=173)) for c in (78, 94)]
    rocodec.write(occs, tmp_path / "in.nc", format="cf")
    rocodec.bulk.encode(tmp_path / "in.nc", tmp_path / "out.bufr", centre=78)
    assert rocodec.decode_many(tmp_path / "out.bufr").envelope.sub_centre.tolist() == [173, 0]


def test_a_local_form_leaves_its_local_numbers_behind(data):
    path = data / "bufr/ecmwf_gracea_2012.bufr"
    occ = rocodec.read(path)
    assert occ.envelope.section2
    assert occ.envelope.local_table_version == 1
    for message in (rocodec.encode(occ), rocodec.encode_many(rocodec.decode_many(path))):
        assert judges.eccodes_keys(message, *SENDER, *LOCAL) == [98, 0, 14, 0, 0]
    assert judges.eccodes_keys(by_replace(occ, local_sub_category=7), *LOCAL) == [7, 0, 0]
    assert judges.eccodes_keys(rocodec.encode(rocodec.decode(ncep([SMALL]))), *LOCAL) == [14, 0, 0]


@pytest.mark.parametrize(
    ("second", "dropped", "rounded"), [("15.499", 15, 15), ("15.5", 15, 16), ("59.7", 59, 60)]
)
def test_the_second_is_rounded_as_ropp_does_only_on_request(
    run, tmp_path, second, dropped, rounded
):
    rocodec.write(SMALL.replace(time=f"2024-03-20T10:30:{second}"), tmp_path / "in.nc", format="cf")
    plain = run("encode", tmp_path / "in.nc", "-o", "-").stdout_bytes
    ropp = run(tmp_path / "in.nc", "-o", "-", command=ropp2bufr).stdout_bytes
    assert judges.eccodes_keys(plain, "typicalMinute", "typicalSecond") == [30, dropped]
    assert ropp == plain[:29] + bytes([rounded]) + plain[30:]
