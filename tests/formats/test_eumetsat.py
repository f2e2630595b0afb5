"""EUMETSAT granules. All of them are synthetic."""

import csv
import zipfile

import h5py
import netCDF4
import numpy as np
import pytest

import judges
import rocodec
from rocodec import QualityFlags as Q
from synthetic import granule
from synthetic.resave import values

OCC, THINNED = "data/occultation", "data/level_1b/thinned"
PRN = "data/transmitter/satellite@satellite_prn"
ITEMS = granule.subset(granule.contents(levels=20))


@pytest.fixture
def read(tmp_path):
    def read(changes=None, **options):
        return rocodec.read(granule.write(tmp_path / "granule", changes, items=ITEMS, **options))

    return read


@pytest.mark.parametrize("seed", [0, 1])
def test_eccodes_finds_appendix_b(tmp_path, seed):
    path = granule.write(tmp_path / "granule.nc", seed=seed)
    with netCDF4.Dataset(path) as nc:
        head = {
            name: values(nc, f"{OCC}/{name}")
            for name, v in nc[OCC].variables.items()
            if v.dtype == float
        }
        level = {
            name: values(nc, f"{THINNED}/{name}")
            for name, v in nc[THINNED].variables.items()
            if v.dtype == float
        }
    angles = ["bangle_l1", "bangle_l5", "bangle"]
    expected = rocodec.Occultation(
        satellite_id=24,
        instrument_id=234,
        centre=254,
        product_type=2,
        time=np.datetime64("2026-01-04T10:30:15.250") + np.timedelta64(97 * seed, "s"),
        time_significance=25,
        time_increment=0,
        quality=Q.OPEN_LOOP,
        confidence=100,
        gnss_class=401,
        gnss_prn=20,
        leo_position=head["position_rec_fixed"],
        leo_velocity=head["velocity_rec"],
        gnss_position=head["position_gns_fixed"],
        gnss_velocity=head["velocity_gns"],
        latitude=head["latitude"],
        longitude=head["longitude"],
        centre_of_curvature=head["r_curve_centre_fixed"],
        radius_of_curvature=head["r_curve"],
        azimuth=head["azimuth_north"],
        undulation=head["undulation"],
        bending=rocodec.Bending(
            latitude=level["lat_tp"],
            longitude=level["lon_tp"],
            azimuth=level["azimuth_tp"],
            frequency=[[1.5e9, 1.2e9, 0]] * 247,
            impact_parameter=np.column_stack([level["impact"]] * 3),
            angle=np.column_stack([level[name] for name in angles]),
            error=np.column_stack([level[f"{name}_sdev"] for name in angles]),
            confidence=[100] * 247,
        ),
    )
    message = rocodec.encode(rocodec.read(path))
    judges.assert_eccodes_reads(message, expected)
    assert judges.eccodes_keys(message, "bufrHeaderCentre", "masterTablesVersionNumber") == [
        254,
        39,
    ]


@pytest.mark.parametrize(
    ("changes", "toggled", "confidence"),
    [
        ({"quality/overall_quality_ok": 0}, Q.NON_NOMINAL, 0),
        ({"quality/overall_quality_ok": 2}, 0, 100),
        ({"@environment": "Validation"}, 0, 100),
        ({"@environment": "Integration & Verification"}, Q.OFFLINE, 100),
        ({f"{OCC}/occultation_type": "Rising"}, Q.RISING, 100),
        ({"quality/snr_l1_ok": 0}, Q.NON_NOMINAL | Q.PHASE_NON_NOMINAL, 100),
        (
            {"quality/snr_l5_ok": 0, "quality/snr_l1_ok": 255},
            Q.NON_NOMINAL | Q.PHASE_NON_NOMINAL,
            100,
        ),
        ({"quality/thinned_ok": 0, "quality/ol_data_used": 255}, None, 0),
        ({"quality/thinned_ok": 0}, Q.NON_NOMINAL | Q.BENDING_NON_NOMINAL, 100),
        ({"quality/ol_data_used": 0}, Q.OPEN_LOOP, 100),
        ({"quality/thinned_ok": 255, "quality/overall_quality_ok": 0}, None, 0),
        ({f"{OCC}/occultation_type": ""}, None, 100),
        ({"@environment": ""}, None, 100),
        ({"quality/overall_quality_ok": 255}, None, np.nan),
    ],
)
def test_table_b1(read, changes, toggled, confidence):
    occ = read(changes)
    assert occ.quality == (None if toggled is None else Q.OPEN_LOOP ^ toggled)
    np.testing.assert_array_equal([occ.confidence, *occ.bending.confidence], confidence)


@pytest.mark.parametrize(
    ("prn", "codes"),
    [("E05", (403, 5)), ("R24", (402, 24)), ("C101", (404, 101)), ("J02", (405, 2))],
)
def test_transmitters(read, prn, codes):
    occ = read({"data/transmitter/satellite@satellite_prn": prn})
    assert (occ.gnss_class, occ.gnss_prn) == codes


def test_an_unknown_satellite_is_not_guessed(read):
    with pytest.warns(rocodec.DataWarning, match="'SGB3'.*--satellite"):
        occ = read({"@spacecraft": "SGB3"})
    assert (occ.satellite_id, occ.instrument_id) == (None, 234)


@pytest.mark.parametrize(
    ("days", "units", "seconds", "expected"),
    [
        (6209, granule.DAYS, 86400.5, "2017-01-01T00:00:00.500"),
        (9500, granule.DAYS, 86399.9996, "2026-01-05T00:00:00.000"),
        (3, "days since 2020-1-1 00:00:00", 60, "2020-01-04T00:01:00.000"),
        (-(2**31), granule.DAYS, 60, "NaT"),
    ],
)
def test_times(read, days, units, seconds, expected):
    occ = read(
        {
            f"{OCC}/utc_georef_absdate": (np.int32(days), units, ()),
            f"{OCC}/utc_georef_abstime": seconds,
        }
    )
    assert str(occ.time) == expected


def test_missing_values(read):
    changes = {f"{OCC}/undulation": 9.969209968386869e36, f"{THINNED}/bangle_l5_sdev": None}
    for name, fill in [
        ("bangle", np.nan),
        ("bangle_l1", 9.969209968386869e36),
        ("bangle_l5", np.nan),
    ]:
        changes[f"{THINNED}/{name}"] = np.r_[fill, ITEMS[f"{THINNED}/{name}"][0][1:]]
    occ = read(changes)
    assert np.isnan([occ.undulation, *occ.bending.angle[0], *occ.bending.error[:, 1]]).all()
    np.testing.assert_array_equal(occ.bending.confidence, [np.nan] + [100] * 19)


def test_other_ways_to_store_the_same_granule(read):
    clean = read()
    assert read(fixed_strings=True) == clean
    scalars = {k: v for k, v in ITEMS.items() if k.startswith((OCC, "quality")) and v[2] == ()}
    assert (
        read(
            {
                k: (np.array([v], object if isinstance(v, str) else None), units, ("one",))
                for k, (v, units, _) in scalars.items()
            }
        )
        == clean
    )
    assert (
        read({k: v[0][::-1] for k, v in ITEMS.items() if THINNED in k and v[2] == ("z",)}) == clean
    )
    assert read({f"{THINNED}/frequencies": None}) == clean


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({f"{THINNED}/bangle": None}, f"variable {THINNED}/bangle is missing"),
        ({"data/transmitter/satellite@satellite_prn": None}, "attribute satellite_prn of data/"),
        (
            {f"{THINNED}/lat_tp": (np.zeros(3), "degrees", ("y",))},
            r"lat_tp: found shape \(3,\), expected \(20,\)",
        ),
        ({f"{OCC}/r_curve": (1.0, "furlongs", ())}, "r_curve: found units 'furlongs'"),
        ({f"{OCC}/latitude": "north"}, "latitude: found text"),
        ({f"{OCC}/occultation_type": "sideways"}, "expected rising or setting"),
    ],
)
def test_faults_are_named(read, changes, expected):
    with pytest.raises(rocodec.Error, match=f"granule: .*{expected}"):
        read(changes)


def test_a_fault_in_what_is_not_needed_does_no_harm(read):
    assert read({f"{OCC}/altitude_rec": "text"}) == read()


def test_the_file_is_closed_after_an_error(read, tmp_path):
    with pytest.raises(rocodec.Error) as kept:
        read({f"{THINNED}/bangle": None})
    with h5py.File(tmp_path / "granule", "w") as file:  # HDF5 refuses this while it is open
        assert file
    assert kept.value


def test_a_truncated_granule_is_an_error(tmp_path):
    path = granule.write(tmp_path / "granule.nc", items=ITEMS)
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(rocodec.Error, match="truncated or damaged"):
        rocodec.read(path)


@pytest.mark.parametrize(
    ("spacecraft", "codes", "renamed"),
    [
        ("S6A", (66, 104), {"_l5": "_l2"}),
        (
            "M02",
            (4, 202),
            {
                "bangle_l1": "bangle_ca",
                "bangle_l5": "bangle_p2",
                "snr_l1": "cl_snr_ca",
                "snr_l5": "cl_snr_p2",
            },
        ),
    ],
)
def test_gras_and_sentinel_6(read, tmp_path, spacecraft, codes, renamed):
    items = {}
    for key, item in ITEMS.items():
        for old, new in renamed.items():
            key = key.replace(old, new)
        items[key] = item
    changes = {"@spacecraft": spacecraft, f"{THINNED}/frequencies": None}
    changes |= {f"{OCC}/occultation_type": None, f"{OCC}@occultation_type": "rising"}
    occ = rocodec.read(granule.write(tmp_path / "other.nc", changes, items=items))
    assert (occ.satellite_id, occ.instrument_id, occ.quality) == (*codes, Q.RISING | Q.OPEN_LOOP)
    assert occ.bending == read().bending.replace(frequency=[[1575.42e6, 1227.6e6, 0]] * 20)


def test_high_resolution_phases_and_zip(tmp_path):
    items = granule.contents(levels=10)
    l5 = "data/level_1a/combined/L5"
    path = granule.write(
        tmp_path / "whole.nc", {f"{l5}/gps_abstime": items[f"{l5}/gps_abstime"][0] + 1}, items=items
    )
    high = rocodec.read(path, resolution="high")
    assert (
        high.bending.corrected.angle.tolist()
        == items["data/level_1b/high_resolution/bangle"][0].tolist()
    )
    with zipfile.ZipFile(tmp_path / "granule.zip", "w") as archive:
        archive.writestr("manifest.xml", "<xml/>")
        archive.write(path, "whole.nc")
    assert rocodec.read(tmp_path / "granule.zip") == rocodec.read(path)
    phase = rocodec.read_phase(path)
    assert (len(phase.time), str(phase.time[1])) == (80, "2026-01-04T10:29:00.005000000")
    assert [(s.code, s.frequency) for s in phase.signals] == [
        ("L1X", 1575.42e6),
        ("L5X", 1176.45e6),
    ]
    np.testing.assert_array_equal(
        phase.signals[1].excess_phase, np.r_[[np.nan] * 40, items[f"{l5}/exphase_5x"][0]]
    )
    assert (phase.leo.position[40, 0], phase.leo.position_frame) == (7.2e6, "ECI")


@pytest.mark.parametrize(
    ("prn", "second", "expected"),
    [
        ("G20", "bangle_l5", [1575.42e6, 1176.45e6]),
        ("E05", "bangle_l5", [1575.42e6, 1176.45e6]),
        ("R05", "bangle_l5", [1.5e9, 1.2e9]),
        ("C05", "bangle_l5", [1.5e9, 1.2e9]),
        ("G20", "bangle_l2", [1575.42e6, 1227.6e6]),
        ("E05", "bangle_l2", [1575.42e6, 1.2e9]),
        ("R05", "bangle_l2", [1.5e9, 1.2e9]),
    ],
)
def test_unstated_carriers_follow_the_constellation(read, prn, second, expected):
    changes = {PRN: prn, f"{THINNED}/frequencies": None, f"{THINNED}/bangle_l5": None}
    changes[f"{THINNED}/{second}"] = ITEMS[f"{THINNED}/bangle_l5"]
    assert read(changes).bending.frequency[0].tolist() == [*expected, 0]


def test_stated_carriers_win(read):
    occ = read({PRN: "R05", f"{THINNED}/frequencies": [1602.5625e6, 1246.4375e6]})
    assert occ.bending.frequency[0].tolist() == [1602.5625e6, 1246.4375e6, 0]


def test_the_layout_of_2012_is_refused_by_name(tmp_path):
    with netCDF4.Dataset(tmp_path / "old.nc", "w") as nc:
        nc.setncatts({"institution": "EUMETSAT", "format_version": "0.8.1"})
        for group in ("occultation", "level_1b"):
            nc.createGroup(group)
    for read in (rocodec.read, rocodec.read_phase):
        with pytest.raises(rocodec.Error, match=r"EUMETSAT's development layout of 2012 .*0\.8\.1"):
            read(tmp_path / "old.nc")


def test_a_granule_with_no_corrected_angle_is_not_nominal(read):
    with pytest.warns(rocodec.DataWarning, match="no corrected bending angle"):
        occ = read({f"{THINNED}/bangle": [9.969209968386869e36] * 20})
    assert (occ.quality, occ.confidence) == (Q.NON_NOMINAL | Q.BENDING_NON_NOMINAL | Q.OPEN_LOOP, 0)


@pytest.mark.parametrize("name", ["impact", "lat_tp"])
def test_a_tail_of_zeros_is_refused(read, name):
    with pytest.raises(rocodec.Error, match="exactly 0 on 5 of 20 levels"):
        read({f"{THINNED}/{name}": np.r_[ITEMS[f"{THINNED}/{name}"][0][:15], [0] * 5]})


def test_provenance_is_kept_and_level_1a_is_named(tmp_path):
    changes = {"@references": "www.eumetsat.int", "@doi": "10.1/x"}
    changes["status/processing@processor_version"] = "1.5"
    occ = rocodec.read(granule.write(tmp_path / "whole.nc", changes, levels=5))
    assert occ.provenance == rocodec.Provenance(
        references="www.eumetsat.int, 10.1/x",
        processing_version="1.5",
        processing_date="2026-01-04 11:30:00.000",
        methods=dict.fromkeys(["pod", "phase", "bangle"], "synthetic"),
    )
    with pytest.warns(rocodec.DataWarning, match="level 1a; the high-resolution profile; the iono"):
        rocodec.write(occ, tmp_path / "again.nc", format="eps-sg")


def test_level_1a_alone_has_a_header(tmp_path):
    items = {k: v for k, v in granule.contents(levels=2).items() if k.startswith(("@", OCC))}
    items |= {PRN: "G20", "data/level_1a@title": "Level 1a"}
    path = granule.write(tmp_path / "phases.nc", items=items)
    with pytest.raises(rocodec.Error, match="excess phases only"):
        rocodec.read(path)
    rocodec.bulk.index(path, tmp_path / "index.csv")
    with open(tmp_path / "index.csv") as file:
        (row,) = csv.DictReader(file)
    assert (row["satellite_id"], row["leo-ttt"][-3:]) == ("24", "G20")
    assert (row["date-time"], row["second"]) == ("2026-01-04-10-30", "15.25")
    assert row["eumetsat_level_1a"] == "./phases.nc"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"@spacecraft": None}, [("error", "attribute spacecraft of the file is missing")]),
        (
            {f"{OCC}/undulation": None, f"{THINNED}/lat_tp": None},
            [("error", "undulation is missing"), ("error", "lat_tp is missing")],
        ),
        ({f"{OCC}/position_rec": (np.ones(2), "m", ("two",))}, [("error", "found shape (2,)")]),
        ({"@environment": "Live"}, [("error", "attribute environment is 'Live'")]),
        ({PRN: "E05"}, [("remark", "occultation_prn is G20"), ("error", "system is GPS")]),
        ({"quality/iono_corr_ok": 0}, [("remark", "but not iono_corr_ok")]),
        ({f"{OCC}/gps_georef_abstime": 37_815.2504}, [("remark", "is 0 s after the UTC one")]),
    ],
)
def test_check_holds_a_granule_against_the_specification(findings, tmp_path, changes, expected):
    found = findings(granule.write(tmp_path / "g", changes, items=ITEMS))
    assert [finding.kind for finding in found] == [kind for kind, _ in expected]
    assert all(text in finding.text for finding, (_, text) in zip(found, expected, strict=True))
