"""NCEP's layout, held against NCEP's own files."""

import io
import re

import numpy as np
import pytest

import judges
import rocodec
from rocodec import Envelope
from rocodec._formats.bufr import ncep
from rocodec.testing import assert_equivalent, example
from synthetic.bufr import ONE, SMALL, THREE, body, descriptors, section4
from synthetic.soundings import run_over

DUMP = "bufr/ncep_kompsat5_2018.bufr"


def messages(data):
    found, start = [], data.find(b"BUFR")
    while start >= 0:
        found.append(data[start : start + int.from_bytes(data[start + 4 : start + 7])])
        start = data.find(b"BUFR", start + len(found[-1]))
    return found


def tables(message):
    """Tables A, B and D, by the widths that the WMO gives the elements of class 0."""
    data = io.BytesIO(judges.sections(message)[3][4:])

    def texts(*widths):
        return tuple(data.read(width).decode().strip() for width in widths)

    def counted(entry):
        return [entry() for _ in range(data.read(1)[0])]

    a = counted(lambda: texts(3, 8, 56))
    b = counted(lambda: texts(6, 8, 56, 24, 4, 11, 3))
    d = counted(lambda: (*texts(6, 8, 56), counted(lambda: texts(6)[0])))
    assert data.read() in (b"", b"\0")
    return a, b, d


def test_the_tables_say_what_the_real_dump_s_say(data):
    ours, theirs = messages(ncep.PREAMBLE()), messages((data / DUMP).read_bytes())
    assert list(map(len, tables(theirs[0]))) == [1, 44, 15]
    assert tables(ours[0]) == tables(theirs[0])
    assert tables(ours[1]) == tables(theirs[1]) == ([], [], [])


def test_the_elements_are_those_that_ncep_s_library_prints(data):
    text = (data / "ncep/table.txt").read_text()
    printed = re.findall(r"(?m)^\| (\w+) +\| +(-?\d+) \| +(-?\d+) \| +(\d+) \| (.*?) +\|", text)
    elements = tables(messages(ncep.PREAMBLE())[0])[1][5:]
    ours = [(m, *(n.lstrip("+") for n in numbers), unit) for _, m, _, unit, *numbers in elements]
    assert ours == printed


def test_the_start_of_the_file_is_the_real_dump_s_byte_for_byte(data):
    ours = ncep.PREAMBLE(np.datetime64("2018-04-15T00:40"))
    assert (data / DUMP).read_bytes()[: len(ours) + 4] == ours + b"BUFR"


@pytest.mark.parametrize("time", [None, np.datetime64("NaT", "s"), np.datetime64("2000-01-01")])
def test_the_year_2000_is_the_hundredth_of_its_century(time):
    one = judges.sections(messages(ncep.PREAMBLE(time))[2])[0]
    assert list(one[12:]) == [100, 1, 1, 0, 0, 20]


def test_native_subsets_hold_what_eccodes_reads_in_the_plain_messages(data):
    path = data / "ncep/kompsat5_2018_native.bufr"
    native, plain = rocodec.decode_many(path), messages((data / DUMP).read_bytes())[3:]
    assert len(native) == len(plain) == 23
    assert list(rocodec.read_all(path)) == list(native)
    for occ, message in zip(native[::11], plain[::11], strict=True):
        judges.assert_eccodes_reads(message, occ, within=0)
    for occ, message in zip(native, plain, strict=True):
        assert occ.replace(envelope=None) == rocodec.decode(message).replace(envelope=None)


def test_a_file_is_read_back_whole_and_has_only_ncep_s_type(data, run, tmp_path):
    native = data / "ncep/kompsat5_2018_native.bufr"
    result = run("encode", data / "bufr", native, "--ncep", "-o", tmp_path / "out.bufr")
    assert result.exit_code == 0, result.output
    written = (tmp_path / "out.bufr").read_bytes()
    assert written.startswith(ncep.table_messages())
    soundings = messages(written)[3:]
    assert len(soundings) == len(rocodec.decode_many(written)) == 28 + 23
    keys = "dataCategory", "dataSubCategory", "localSectionPresent", "unexpandedDescriptors"
    assert {tuple(judges.eccodes_keys(m, *keys)) for m in soundings} == {(3, 10, 0, 310026)}
    sources = rocodec.read_all(sorted(data.glob("bufr/*")))
    for ours, source in zip(rocodec.decode_many(written)[:28], sources, strict=True):
        assert_equivalent(ours, source)


def prefixed(digits, bits):
    three = THREE[:7] + descriptors(digits, 310026)
    return rocodec.decode(judges.join(4, ONE, three, section4(bits + body(SMALL))))


@pytest.mark.parametrize(
    ("occ", "warning"),
    [
        (SMALL.replace(satellite_sub_id=117), "sub-identifier"),
        (prefixed(1016, f"{117:016b}"), "sub-identifier"),
        (prefixed(1016, "1" * 16), None),
        (prefixed(2006, "000101"), None),
        (SMALL.replace(envelope=Envelope(data_category=2)), "data category 3"),
    ],
)
def test_nothing_is_written_that_would_lose_the_message(tmp_path, occ, warning):
    summary, written = run_over([occ], tmp_path, ncep=True)
    assert [warning in text for text in summary.warnings] == [True] * bool(warning)
    keys = "dataCategory", "dataSubCategory", "unexpandedDescriptors"
    assert judges.eccodes_keys(messages(written)[-1], *keys) == [3, 10, 310026]


@pytest.mark.parametrize(
    "block",
    [
        {"bending": lambda n: rocodec.Bending(angle=np.zeros(n))},
        {"refractivity": lambda n: rocodec.Refractivity(value=np.zeros(n))},
        {"meteo": lambda n: rocodec.Meteo(pressure=np.zeros(n))},
    ],
    ids=lambda block: next(iter(block)),
)
def test_more_than_500_levels_fail_that_row_alone(tmp_path, block):
    ((name, make),) = block.items()
    occs = [rocodec.Occultation(**{name: make(count)}) for count in (500, 501)]
    summary, written = run_over(occs, tmp_path, ncep=True)
    assert [len(getattr(occ, name)) for occ in rocodec.decode_many(written)] == [500]
    (error,) = summary.errors
    assert re.fullmatch(f".*in.bufr: {name} has 501 levels.*--thin 500.*", error)


def test_levels_that_are_not_the_same_rays_get_a_warning(tmp_path):
    occ = example()
    shifted = occ.refractivity.replace(height=occ.refractivity.height + 200)
    warned = []
    for block in (occ.refractivity, SMALL.refractivity, None, shifted):
        summary, _ = run_over([occ, occ.replace(refractivity=block), occ], tmp_path, ncep=True)
        warned.append(any("different levels" in text for text in summary.warnings))
    assert warned == [False, True, False, True]
