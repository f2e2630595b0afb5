"""What `check` finds in BUFR and in a user's own arrays, and that sound data pass."""

import warnings

import numpy as np
import pytest

import rocodec
from rocodec import Batch, Bending, Envelope, Meteo, Refractivity, gts
from rocodec._analysis import checks
from rocodec.testing import example

OCC = example()
NAN = np.nan


def found(occ):
    return [f"{finding.kind}: {finding.text}" for finding in rocodec.check(occ)]


@pytest.fixture
def found_in_bulletin(run):
    """Gives what the command finds in an occultation that is sent under a heading."""

    def found_in_bulletin(occ, heading):
        bulletin = f"\x01\r\r\n001\r\r\n{heading}\r\r\n".encode() + rocodec.encode(occ)
        result = run("check", "-", input=bulletin + b"\r\r\n\x03")
        assert "1 checked" in result.stderr
        return [line.partition(f"{occ.gnss_name}: ")[2] for line in result.stdout.splitlines()]

    return found_in_bulletin


def edited(block, **changes):
    """The example, with a function applied to some arrays of a block."""
    old = getattr(OCC, block)
    arrays = {name: change(getattr(old, name)) for name, change in changes.items()}
    return OCC.replace(**{block: old.replace(**arrays)})


def set_at(index, value):
    def change(array):
        array = array.copy()
        array[index] = value
        return array

    return change


def bending(**changes):
    names = ("frequency", "impact_parameter", "angle")
    arrays = {name: getattr(OCC.bending, name) for name in names}
    arrays |= changes
    place = {
        name: np.full(len(arrays["angle"]), getattr(OCC, name))
        for name in ("latitude", "longitude")
    }
    return OCC.replace(bending=Bending(**place | arrays))


def stamped(*time, **more):
    return OCC.replace(envelope=Envelope(time=time, **more))


def flip(array):
    return array[::-1]


SIGNALS = {n: getattr(OCC.bending, n) for n in ("frequency", "impact_parameter", "angle")}
CARRIERS = {name: array[:, :2] for name, array in SIGNALS.items()}
CASES = {
    "error: the time is missing": OCC.replace(time=None),
    "error: there is no corrected bending angle": bending(**CARRIERS),
    "remark: there is no corrected bending angle": OCC.replace(bending=None),
    "error: the summary flag is clear, but METEO_NON_NOMINAL": OCC.replace(quality=0x0200),
    "error: the data category is 0, expected 3": OCC.replace(envelope=Envelope(data_category=0)),
    "remark: the data category is 2": OCC.replace(envelope=Envelope(data_category=2)),
    "error: the international sub-category is 5,": OCC.replace(
        envelope=Envelope(international_sub_category=5)
    ),
    "error: section 1 says 2024-03-21T10:30:15, but": stamped(2024, 3, 21, 10, 30, 15),
    "error: section 1 says 2024-02-49T10:30:15, but": stamped(2024, 2, 49, 10, 30, 15),
    "error: section 1 says 2023-15-20T10:30:15, but": stamped(2023, 15, 20, 10, 30, 15),
    "error: section 1 says 2023-03-20T10:30:00, but": stamped(23, 3, 20, 10, 30, 0, edition=3),
    "remark: section 1 says 2024-03-20T10:31:07, but": stamped(2024, 3, 20, 10, 31, 7),
    # This is the example's own, turned by 90 degrees about the polar axis.
    "remark: the centre of curvature is 9.9 km off": OCC.replace(
        centre_of_curvature=[-1_107.5, 7_880.4, -22_911.9]
    ),
    "remark: satellite_id 1022 is not known": OCC.replace(satellite_id=1022),
    "remark: centre is missing": OCC.replace(centre=None),
    "error: latitude has the impossible value 120 (outside -90 to 90)": OCC.replace(latitude=120),
    "error: bending.latitude has 2 impossible values, such as -91": (
        edited("bending", latitude=set_at([7, 9], -91))
    ),
    "remark: bending.angle has 1 value(s) outside -0.001 to 0.08, the first being 0.081 "
    "at level 246, signal 1": edited("bending", angle=set_at((246, 1), 0.081)),
    "error: bending has 3 level(s) of 247 signals, so its arrays seem transposed": bending(
        **{name: array.T for name, array in SIGNALS.items()}
    ),
    "error: bending.frequency seems to be in MHz": edited("bending", frequency=lambda f: f / 1e6),
    "error: bending.impact_parameter seems to be in km": edited(
        "bending", impact_parameter=lambda a: a / 1e3
    ),
    "error: bending.impact_parameter seems to be a height": edited(
        "bending", impact_parameter=lambda a: a - 6_378_000
    ),
    "error: radius_of_curvature seems to be in km": OCC.replace(radius_of_curvature=6378),
    "error: refractivity.height seems to be in km": edited(
        "refractivity", height=lambda h: h / 1e3
    ),
    "remark: refractivity.height seems to be in km": OCC.replace(
        refractivity=Refractivity(height=[0, 100], value=[310, 306])
    ),
    "error: meteo.geopotential_height seems to be in km": edited(
        "meteo", geopotential_height=lambda h: h / 1e3
    ),
    "error: meteo.pressure seems to be in hPa": edited("meteo", pressure=lambda p: p / 100),
    "error: surface.pressure seems to be in hPa": edited("surface", pressure=lambda p: p / 100),
    "error: meteo.temperature seems to be in degrees C": edited(
        "meteo", temperature=lambda t: t - 273.15
    ),
    "error: meteo.specific_humidity seems to be in g/kg": edited(
        "meteo", specific_humidity=lambda q: q * 1e3
    ),
    "error: the bending levels run from the top down": edited("bending", impact_parameter=flip),
    "error: the refractivity levels run from the top down": edited(
        "refractivity", height=lambda h: set_at([0, -1], NAN)(flip(h)), value=set_at([0, -1], NAN)
    ),
    "error: the meteo levels run from the top down": OCC.replace(
        meteo=Meteo(pressure=flip(OCC.meteo.pressure))
    ),
    "remark: the refractivity levels fall 2 time(s)": edited(
        "refractivity", height=set_at([5, 6, 246], [NAN, 0, 50_000]), value=set_at(5, NAN)
    ),
    "error: a level has several signals of frequency 0": edited(
        "bending", frequency=set_at((100, 1), 0)
    ),
    "error: bending.impact_parameter seems to be a radius in metres plus heights in km": edited(
        "bending", impact_parameter=lambda a: 6_378_000 + (a - 6_378_000) / 1e3
    ),
    "error: bending.impact_parameter is missing for 247 ": bending(impact_parameter=None),
    "remark: bending.impact_parameter is missing for 1 ": edited(
        "bending", impact_parameter=set_at(9, NAN)
    ),
    "error: refractivity.height is missing for 2 ": OCC.replace(
        refractivity=Refractivity(value=[300, 100])
    ),
    "error: meteo.geopotential_height is missing, and BUFR": OCC.replace(
        meteo=Meteo(height=[0, 5e3], pressure=[1e5, 5e4], temperature=[288, 255])
    ),
    "error: meteo.geopotential_height is missing": OCC.replace(meteo=Meteo(temperature=[288, 255])),
    "error: radius_of_curvature is missing": OCC.replace(radius_of_curvature=None),
    "remark: radius_of_curvature is missing": OCC.replace(radius_of_curvature=None, confidence=0),
    "remark: the position (latitude and longitude) is missing": OCC.replace(latitude=None),
    "remark: the transmitter (gnss_prn) is missing": OCC.replace(gnss_prn=None),
    "error: bending.angle grows with height": edited("bending", angle=flip),
    "error: refractivity.value grows with height": edited("refractivity", value=flip),
    "error: refractivity.value grows with height, so": edited(
        "refractivity", value=lambda n: set_at(slice(100, None), NAN)(flip(n))
    ),
    "error: meteo.pressure grows with height": edited("meteo", pressure=flip),
    "error: refractivity.value seems to be the refractive index n": edited(
        "refractivity", value=lambda n: 1 + n / 1e6
    ),
    "error: refractivity.value seems to be n - 1": edited("refractivity", value=lambda n: n / 1e6),
    "error: bending.angle seems to be in degrees": edited(
        "bending", angle=np.degrees, error=np.degrees
    ),
    "error: bending.angle seems to be in milliradians": edited("bending", angle=lambda a: a * 1e3),
    "error: bending.angle seems to be in microradians": edited("bending", angle=lambda a: a * 1e6),
    **{
        f"error: {name} seems to be in km": OCC.replace(**{name: getattr(OCC, name) / 1e3})
        for name in ("leo_position", "leo_velocity", "gnss_position", "gnss_velocity")
    },
}


@pytest.mark.parametrize("expected", CASES)
def test_each_fault_gives_one_finding(expected):
    (finding,) = found(CASES[expected])
    assert finding.startswith(expected)


def test_a_row_s_findings_do_not_depend_on_its_neighbours():
    ragged = Bending(
        signal_count=[1, 0, 2],
        frequency=[[0, NAN], [NAN, NAN], [1.5e9, 0]],
        angle=[[0.01, NAN], [NAN, NAN], [0.01, 0.09]],
    )
    occs = [*CASES.values(), OCC, rocodec.Occultation(), OCC.replace(bending=ragged)] * 2
    occs = [occs[index] for index in np.random.default_rng(1).permutation(len(occs))]
    alone = [(row, text) for row, occ in enumerate(occs) for text in found(occ)]
    together = checks.rows(Batch(occs), [None] * len(occs))
    assert [(row, f"{finding.kind}: {finding.text}") for row, finding in together] == alone
    assert sum(text.endswith("0.09 at level 2, signal 1") for _, text in alone) == 2
    assert checks.rows(Batch(), []) == []


def test_arrays_with_no_frequency():
    occ = bending(frequency=None)
    assert [(finding.kind, finding.text[:45]) for finding in rocodec.check(occ)] == [
        ("error", "bending.frequency is missing for 741 angle(s)"),
        ("error", "there is no corrected bending angle"),
    ]
    flipped = bending(**{name: flip(array) for name, array in CARRIERS.items()})
    assert "error: the bending levels run from the top down" in found(flipped)


def test_a_time_may_be_ten_minutes_ahead():
    now = np.datetime64("now")
    assert found(OCC.replace(time=now + np.timedelta64(9, "m"))) == []
    (finding,) = found(late := OCC.replace(time=now + np.timedelta64(11, "m")))
    assert finding == f"error: the time {late.time} is more than 10 minutes in the future"


@pytest.mark.parametrize("heading", ["IUTD14 EKMI 201030", "IEGX01 EUMP 201030 CCA"])
def test_a_heading_that_agrees(found_in_bulletin, heading):
    assert found_in_bulletin(OCC, heading) == []


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("IUTD14 EKMI 201031", "remark: the heading IUTD14 EKMI 201031 disagrees with the time"),
        ("IUTD14 EKMI 201130", "error: the heading IUTD14 EKMI 201130 disagrees"),
        ("IEGX01 EUMP 211030", "error: the heading IEGX01 EUMP 211030 disagrees"),
        ("IUTD14 EKMI 193430", "error: the heading IUTD14 EKMI 193430 disagrees"),
        ("IUTA14 EKMI 201030", "error: the heading IUTA14 EKMI 201030 has area letter A, exp"),
    ],
)
def test_a_heading_that_disagrees(found_in_bulletin, heading, expected):
    (finding,) = found_in_bulletin(OCC, heading)
    assert finding.startswith(expected)


def test_a_heading_may_follow_a_second_that_was_rounded_into_the_next_year(found_in_bulletin):
    occ = OCC.replace(time="2023-12-31T23:59:59.7", envelope=Envelope(time=(2024, 1, 1, 0, 0, 0)))
    assert found_in_bulletin(occ, "IUTD14 EKMI 010000") == []
    assert found_in_bulletin(occ, "IUTD14 EKMI 312359") == []


def test_edition_3_is_wrong_only_in_a_bulletin(found_in_bulletin):
    old = rocodec.decode(rocodec.encode(OCC.replace(envelope=Envelope(edition=3))))
    assert found(old) == []
    (finding,) = found_in_bulletin(old, "IUTD14 EKMI 201030")
    assert finding.startswith("error: the bulletin holds edition 3")


def test_sound_data_that_look_like_slips():
    high = Meteo(geopotential_height=[32e3, 40e3], pressure=[870, 280], temperature=[228, 250])
    aircraft = OCC.replace(satellite_id=None, envelope=Envelope(data_category=2))
    assert found(OCC) == found(OCC.replace(meteo=high)) == found(rocodec.thin(OCC, 2)) == []
    assert found(aircraft) == ["remark: satellite_id is missing"]
    assert found(OCC.replace(centre=98, satellite_id=729, instrument_id=948, gnss_class=405)) == []


def test_a_sounding_with_no_position_at_all():
    nowhere = edited("bending", latitude=lambda degrees: degrees * NAN).replace(longitude=None)
    assert [finding.partition(" is missing")[0] for finding in found(nowhere)] == [
        "error: the position (latitude and longitude)",
        "error: the position (bending.latitude and bending.longitude)",
    ]


def test_slow_receivers_and_high_or_wild_levels_are_no_slips():
    balloon = OCC.replace(leo_position=[6.39e6, 0, 0], leo_velocity=[0, 7, 0])
    geostationary = OCC.replace(gnss_position=[4.216e7, 0, 0], gnss_velocity=[0, 0, 3])
    high = OCC.replace(refractivity=Refractivity(height=[95e3, 99e3], value=[1e-4, 4e-4]))
    assert found(balloon) == found(geostationary) == found(high) == []
    (finding,) = found(edited("bending", angle=set_at((-1, 2), 0.4)))
    assert finding.startswith("remark: bending.angle has 1 value(s) outside")


def test_slips_are_found_in_noisy_real_profiles(data):
    for path in [*data.glob("bufr/*"), *data.glob("cdaac/atm*"), *data.glob("ropp/*")]:
        occ = next(rocodec.read_all(path))
        for change, expected in {
            flip: "grows with height",
            np.degrees: "in degrees",
            (lambda angle: angle * 1e3): "in milliradians",
        }.items():
            slipped = occ.replace(bending=occ.bending.replace(angle=change(occ.bending.angle)))
            assert any(expected in text for text in found(slipped)), (path.name, expected)


def test_section_1_is_checked_as_it_would_be_written():
    decoded = rocodec.decode(rocodec.encode(OCC))
    assert rocodec.check(decoded.replace(time="2024-05-01T00:00")) == []
    wrong = stamped(2024, 3, 21, 10, 30, 15)
    for occ in (wrong, rocodec.decode(rocodec.encode(wrong))):
        assert [finding.kind for finding in rocodec.check(occ)] == ["error"]
    with pytest.raises(TypeError, match="takes one Occultation, not str"):
        rocodec.check("day.bufr")


def test_real_centres_of_curvature(data):
    off = {
        path.name
        for path in data.glob("bufr/*.bufr")
        for occ in rocodec.read_all(path)
        if any("normal" in finding.text for finding in rocodec.check(occ))
    }
    assert off == {"dmi_metopa_2012.bufr", "ucar_cosmic2_2021.bufr"}


@pytest.mark.parametrize("folder", ["bufr", "ncep", "aws", "cdaac", "ropp"])
def test_what_is_written_from_real_files_has_no_error(data, folder, run, tmp_path):
    paths = [path for path in (data / folder).iterdir() if path.suffix not in (".txt", ".md")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rocodec.DataWarning)
        occs = list(rocodec.read_all(paths, errors="skip"))
        written = [gts.bulletin(occ, heading="KWBC") + rocodec.encode(occ) for occ in occs]
    (tmp_path / "out").write_bytes(b"".join(written))
    result = run("check", tmp_path / "out")
    assert (len(occs) > 0, result.exit_code) == (True, 0), result.output
    assert "not known" not in result.output
