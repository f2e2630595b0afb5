"""What users make themselves: generators, missing flags, and centres by name."""

import csv
from itertools import product

import netCDF4
import numpy as np
import pytest

import rocodec
from judges import sections
from rocodec import Batch, Envelope, Occultation, bulk
from rocodec.testing import example

OCC = rocodec.thin(example(), 10)


def reusing(count, *, one_object):
    """Soundings that share their arrays. The refractivity of each is its number."""
    occ = Batch([OCC])[0]
    for number in range(1, count + 1):
        occ.refractivity.value[:] = occ.leo_position[0] = number
        yield occ if one_object else occ.replace()


@pytest.mark.parametrize("one_object", [False, True])
@pytest.mark.parametrize("call", ["Batch", "encode_many", "write", "regrid"])
def test_a_generator_may_reuse_its_arrays(call, one_object, tmp_path):
    given = reusing(450, one_object=one_object)
    if call == "regrid":
        found = rocodec.regrid(given, [20_000]).refractivity[:, 0]
    else:
        batch = {
            "Batch": Batch,
            "encode_many": lambda occs: rocodec.decode_many(rocodec.encode_many(occs)),
            "write": lambda occs: rocodec.decode_many(*rocodec.write(occs, tmp_path / "a.bufr")),
        }[call](given)
        found = [occ.refractivity.value[0] for occ in batch]
        assert batch.leo_position[:, 0].tolist() == list(range(1, 451))
    np.testing.assert_allclose(found, range(1, 451))


def test_a_plot_shows_each_sounding_of_such_a_generator():
    figure = rocodec.plot(reusing(3, one_object=True))
    (axes,) = (
        axes for axes in figure.axes if "efractivity" in axes.get_xlabel() + axes.get_title()
    )
    assert {line.get_xdata()[0] for line in axes.lines if len(line.get_xdata())} == {1, 2, 3}


def test_a_generator_s_faulty_sounding_is_named_by_its_place():
    with pytest.raises(rocodec.Error, match=r"^occultation 2: gnss_prn"):
        Batch(iter([OCC, OCC, OCC.replace(gnss_prn=2**40)]))


@pytest.mark.parametrize(
    ("quality", "confidence", "expected"),
    [
        (None, 100, True),
        (None, 1, True),
        (None, 0, False),
        (None, None, None),
        (0, None, True),
        (0x0800, 100, False),
    ],
)
def test_nominal_has_one_meaning(quality, confidence, expected, run, tmp_path):
    occ = OCC.replace(quality=quality, confidence=confidence)
    batch = Batch([occ])
    assert occ.nominal is batch.nominal.tolist()[0] is expected
    assert batch.to_arrow()["nominal"].to_pylist() == [expected]
    dataset = batch.to_xarray()
    np.testing.assert_array_equal(dataset.nominal, np.array([expected], float))
    assert rocodec.from_xarray(dataset)[0].nominal is expected
    assert bulk.Selection(nominal=True).keeps(occ) is (expected is not False)
    (path,) = rocodec.write(occ, tmp_path / "a.bufr")
    bulk.index(path, tmp_path / "index.csv")
    (row,) = csv.DictReader((tmp_path / "index.csv").read_text().splitlines())
    assert row["quality"] == {True: "nominal", False: "non-nominal", None: ""}[expected]
    assert ("nominal" in run("info", path).stdout.split()[:-1]) is bool(expected)


def test_good_moist_profiles_are_part_of_a_mean(data):
    batch = Batch(rocodec.read_all([*data.glob("cdaac/wetPrf*"), *data.glob("aws/*l2b*")]))
    assert (batch.quality == -1).any()
    grid = rocodec.regrid(batch[batch.nominal], [10_000])
    assert int(grid.temperature.count()) == int(grid.nominal.sum()) == len(batch) > 1


def sender(message):
    """The centre and sub-centre in octets 5 to 8 of section 1."""
    first = sections(message)[0]
    return int.from_bytes(first[4:6]), int.from_bytes(first[6:8])


SENDERS = {"GFZ": (78, 173), "DWD": (78, 0), "ECMWF": (98, 0)}


@pytest.mark.parametrize(("before", "name"), list(product(("DMI", "GFZ"), SENDERS)))
def test_a_centre_s_name_gives_the_sender_that_the_option_gives(before, name, run, tmp_path):
    occ = OCC.replace(centre=before)
    (path,) = rocodec.write(occ, tmp_path / "a.nc")
    messages = (
        rocodec.encode(Occultation(centre=name, time=OCC.time)),
        rocodec.encode(occ.replace(centre=name)),
        run("encode", path, "-o", "-", "--processing-centre", name).stdout_bytes,
    )
    assert set(map(sender, messages)) == {SENDERS[name]}


def test_a_sender_that_is_stated_stays():
    relayed = Occultation(centre="GFZ", envelope=Envelope(centre=74))
    assert relayed.envelope == relayed.replace(centre=94).envelope == Envelope(centre=74)
    assert Occultation(centre="GFZ", envelope=Envelope(sub_centre=5)).envelope.sub_centre == 5
    decoded = rocodec.decode(rocodec.encode(OCC))
    assert decoded.replace(centre="GFZ").envelope == decoded.envelope
    assert sender(rocodec.encode(OCC.replace(centre="GFZ").replace(centre=60))) == (60, 0)


@pytest.mark.parametrize("output", ["all.nc", "each/"])
def test_senders_and_sub_centres_survive_ropp(output, tmp_path):
    stated = [(94, 94, 0), (178, 160, 220), (60, 60, 220), (78, 78, 0), (78, 78, 173), (78, 74, 0)]
    occs = [
        OCC.replace(gnss_prn=n, centre=centre, envelope=Envelope(centre=by, sub_centre=sub))
        for n, (centre, by, sub) in enumerate(stated, 1)
    ]
    paths = rocodec.write(occs, f"{tmp_path}/{output}")
    assert [sender(rocodec.encode(occ)) for occ in rocodec.read_all(paths)] == [
        codes[1:] for codes in stated
    ]
    with netCDF4.Dataset(paths[-1]) as nc:
        assert (nc["wmo_sender"][-1], nc["wmo_sub_centre"][-1]) == (74, 0)
