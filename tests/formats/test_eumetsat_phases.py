"""Level 1a in each of EUMETSAT's layouts, and granules as they are named, packed and sent."""

import shutil
import tarfile

import netCDF4
import numpy as np
import pytest

import judges
import rocodec
from rocodec._cli.ropp_tools import eum2bufr
from synthetic import granule

L1, L5 = (f"data/level_1a/combined/{band}" for band in ("L1", "L5"))
WHOLE = granule.contents(levels=5, samples=6)
ITEMS = granule.subset(WHOLE) | {k: v for k, v in WHOLE.items() if k.startswith("data/level_1a")}
GRAS = {12: ("closed_loop", ("ca", "p2")), 14: ("combined", ("1c", "2w"))}
TIMES = np.datetime64("2026-01-01T10:30:00", "ns") + np.arange(10) * np.timedelta64(20, "ms")
equal = np.testing.assert_array_equal


@pytest.fixture
def gras(data, tmp_path):
    return lambda n: shutil.copyfile(data.parent / f"faults/gras_format_{n}.nc", tmp_path / "in.nc")


@pytest.fixture
def read(tmp_path):
    return lambda changes: rocodec.read_phase(
        granule.write(tmp_path / "in.nc", changes, items=ITEMS)
    )


@pytest.mark.parametrize("version", GRAS)
def test_both_layouts_of_gras(gras, version):
    phase, (group, codes) = rocodec.read_phase(path := gras(version)), GRAS[version]
    equal(phase.time, TIMES)
    assert [(s.code, s.frequency) for s in phase.signals] == [("L1C", 1575.42e6), ("L2W", 1227.6e6)]
    assert (phase.header.satellite_name, phase.header.gnss_name) == ("Metop-A", "G16")
    with netCDF4.Dataset(path) as nc:
        stored = nc[f"data/level_1a/{group}"]
        for signal, code in zip(phase.signals, codes, strict=True):
            equal(signal.excess_phase, stored[f"exphase_{code}"][:])
            equal(signal.snr, stored[f"snr_{code}"][:])
        equal(phase.leo.position, stored["r_receiver"][:])
        equal(phase.gnss.velocity, stored["v_transmitter"][:])


def test_a_frequency_goes_by_its_code_and_dtime_by_the_start(gras):
    with netCDF4.Dataset(path := gras(14), "a") as nc:
        group = nc["data/level_1a/combined"]
        group["codes"][:] = np.array(["2w", "1c"], object)
        group["frequencies"][:] = [1246e6, 1602e6]
        group["dtime"].units = "seconds since 2026-01-01 10:30:00.00"
    phase = rocodec.read_phase(path)
    assert [(s.code, s.frequency) for s in phase.signals] == [("L1C", 1602e6), ("L2W", 1246e6)]
    equal(phase.time, TIMES)


def test_the_modes_of_an_old_granule_are_not_joined(gras):
    closed_loop = rocodec.read_phase(path := gras(12))
    with netCDF4.Dataset(path, "a") as nc:
        for name, samples in {"raw_sampling": 3, "open_loop": 0}.items():
            group = nc.createGroup(f"data/level_1a/{name}")
            group.createDimension("t", samples)
            for variable in ("dtime", "exphase_ca"):
                group.createVariable(variable, "f8", "t")[:] = 1 + np.arange(samples)
    with pytest.warns(rocodec.DataWarning, match="the samples of raw_sampling are left out"):
        assert rocodec.read_phase(path) == closed_loop
    with netCDF4.Dataset(path, "a") as nc:
        nc["data/level_1a/closed_loop/dtime"][:] = np.nan
    with pytest.warns(rocodec.DataWarning, match="10 sample.* no time in data/level_1a/closed_l"):
        (signal,) = rocodec.read_phase(path).signals
    equal(signal.excess_phase, [1, 2, 3])


def test_what_a_phase_has_no_place_for_is_named(gras, tmp_path):
    with pytest.warns(rocodec.DataWarning, match="the phases of the receiver's oscillator"):
        rocodec.write_phase(rocodec.read_phase(gras(14)), tmp_path / "out.nc")


def second_carrier(change):
    """Changes each variable of the second carrier that has a value for each epoch."""
    return {k: change(*v) for k, v in ITEMS.items() if k.startswith(L5) and v[2][:1] == ("t",)}


def missing(values, units, dimensions):
    least = np.nan if values.dtype.kind == "f" else np.iinfo(values.dtype).min
    return np.full_like(values, least), units, dimensions


EMPTY = {
    "no epochs": second_carrier(lambda values, *rest: (values[:0], *rest)),
    "no variables": second_carrier(lambda *_: None),
    "all missing": second_carrier(missing),
    "not even named": second_carrier(missing) | {f"{L5}/signal": "", f"{L5}/frequency": np.nan},
}


@pytest.mark.parametrize("changes", EMPTY.values(), ids=EMPTY)
def test_an_empty_second_carrier_leaves_the_first(read, changes):
    whole = read({})
    assert read(changes) == whole.replace(signals=whole.signals[:1])


def test_a_carrier_with_no_name_or_frequency_keeps_its_values(read):
    assert read({f"{L5}/signal": "", f"{L5}/frequency": np.nan}) == read({})


def test_epochs_that_a_carrier_never_tracked_are_left_out_in_silence(read):
    def cut(values, *rest):
        return np.concatenate([values[:4], missing(values, *rest)[0][4:]]), *rest

    phase, whole = read(second_carrier(cut)), read({})
    equal(phase.time, whole.time)
    assert (phase.signals[0], phase.leo) == (whole.signals[0], whole.leo)
    equal(phase.signals[1].snr, [*whole.signals[1].snr[:4], np.nan, np.nan])


@pytest.mark.parametrize(("second", "text"), [(np.nan, "have no time"), (37_758, "repeat an earl")])
def test_a_bad_epoch_costs_one_sample_of_one_carrier(read, second, text):
    seconds, whole = ITEMS[f"{L1}/gps_abstime"][0].copy(), read({})
    seconds[2] = second
    with pytest.warns(rocodec.DataWarning, match=rf"1 sample\(s\) {text}.* in {L1}"):
        phase = read({f"{L1}/gps_abstime": seconds})
    equal(phase.time, whole.time)
    expected = np.where(np.arange(6) == 2, np.nan, whole.signals[0].excess_phase)
    equal(phase.signals[0].excess_phase, expected)
    assert (phase.signals[1], phase.leo) == (whole.signals[1], whole.leo)


def test_a_granule_with_no_timed_sample_holds_no_phases(read):
    with pytest.raises(rocodec.Error, match="holds no excess phases"):
        read({key: None for key in ITEMS if key.startswith((L1, L5))})


def test_spire_s_satellites_are_known_by_their_flight_model(tmp_path):
    occ = rocodec.read(granule.write(tmp_path / "in.nc", {"@spacecraft": "FM120"}, items=ITEMS))
    assert (occ.satellite_id, occ.satellite_sub_id, occ.instrument_id) == (269, 120, 530)


@pytest.mark.parametrize(
    ("spacecraft", "icao", "expected"),
    [
        ("SGA1", "", "IUTA14 EUMS"),
        ("M03", "", "IUTA14 EUMS"),
        ("M01", "", "IEGX01 EUMP"),
        ("SGA1", "ABCD", "IUTA14 ABCD"),
        ("M01", "ABCD", "IUTA14 ABCD"),
    ],
)
def test_eum2bufr_writes_bulletins(run, tmp_path, monkeypatch, spacecraft, icao, expected):
    (codes := tmp_path / "codes.csv").write_text(f"kind,code,name,icao\ncentre,254,EUMETSAT,{icao}")
    if icao:
        monkeypatch.setenv("ROCODEC_CODES", str(codes))
    place = {"data/occultation/latitude": 45, "data/occultation/longitude": -45}
    path = granule.write(tmp_path / "in.nc", {"@spacecraft": spacecraft, **place}, items=ITEMS)
    result = run(path, "-g", "-t", "-1:00", "-o", out := tmp_path / "out", command=eum2bufr)
    assert result.exit_code == 0, result.output
    assert out.read_bytes().startswith(f"\x01\r\r\n001\r\r\n{expected} 041030\r\r\nBUFR".encode())
    assert len(list(judges.eccodes_messages(out))) == 1


def test_an_unpacked_package_reads_as_its_tar_does(run, tmp_path):
    (package := tmp_path / "S6A_RO_1B.SEN6").mkdir()
    granule.write(package / "granule.nc", {"@spacecraft": "S6A"}, items=ITEMS)
    for name in ("xfdumanifest.xml", "EOPMetadata.XML"):
        (package / name).write_text('<?xml version="1.0"?><synthetic/>')
    with tarfile.open(tar := tmp_path / "package.tar", "w") as archive:
        archive.add(package, package.name)
    results = [run("encode", given, "-o", "-") for given in (tar, package, package / "*")]
    assert [result.exit_code for result in results] == [0, 0, 0]
    assert {rocodec.decode(result.stdout_bytes).satellite_id for result in results} == {66}
    assert [occ.satellite_id for occ in rocodec.read_all(package)] == [66]
    assert run("encode", package / "xfdumanifest.xml", "-o", "-").exit_code == 1
