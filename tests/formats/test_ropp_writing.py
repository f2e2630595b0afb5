"""Writing ROM SAF / ROPP netCDF, judged by the netCDF4 package and a file from ROPP 11."""

import re
import shutil
import warnings
from contextlib import ExitStack
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rocodec
from commands import bufr2ropp
from releases import RELEASED
from rocodec import QualityFlags as Q
from rocodec._formats.ropp import tables
from rocodec._formats.ropp.origin import ropp_date
from rocodec.testing import assert_equivalent, example, occultations
from synthetic import ropp
from synthetic.resave import values

close = np.testing.assert_allclose
OCC = example()


@pytest.fixture
def written(tmp_path):
    """Writes occultations, and opens the file with the netCDF4 package."""

    def written(occs):
        files.close()
        rocodec.write(occs, tmp_path / "out.nc")
        nc = files.enter_context(netCDF4.Dataset(tmp_path / "out.nc"))
        nc.set_auto_mask(False)
        return nc

    with ExitStack() as files:
        yield written


def described(variable):
    attributes = {n: np.asarray(variable.getncattr(n)) for n in variable.ncattrs()}
    attributes.pop("_FillValue", None)
    typed = {name: (value.dtype.str, value.tolist()) for name, value in attributes.items()}
    return variable.dtype, variable.dimensions, typed


@pytest.mark.filterwarnings("ignore:ropp cannot hold")
def test_names_types_and_attributes_are_those_of_the_real_file(data, tmp_path):
    path = data / "ropp/cosmic1_ropp11.nc"
    rocodec.write(rocodec.read(path), tmp_path / "profile.nc")
    rocodec.write_phase(rocodec.read_phase(path), tmp_path / "phase.nc")
    with (
        netCDF4.Dataset(path) as real,
        netCDF4.Dataset(tmp_path / "profile.nc") as profile,
        netCDF4.Dataset(tmp_path / "phase.nc") as phase,
    ):
        assert (profile.data_model, profile.__dict__) == (real.data_model, real.__dict__)
        ours = phase.variables | profile.variables
        assert set(real.variables) - set(ours) == {"L1_navbits", "L2_navbits"}
        for name in set(real.variables) & set(ours):
            assert described(ours[name]) == described(real[name]), name
        for nc in (real, profile, phase):
            nc.set_auto_mask(False)
        for name in set(real.variables) & set(profile.variables) - {"stn_id"}:
            if real[name].dtype == "S1":
                assert profile[name][:].tobytes() == real[name][:].tobytes()
            elif name in ("start_time", "time"):
                close(profile[name][:], real[name][:], rtol=0, atol=1e-3)
            elif not name.endswith("_ref"):  # These come from level 1a.
                np.testing.assert_array_equal(profile[name][:], real[name][:], name)
        for name in ("dtime", "phase_L1", "phase_L2", "snr_L2p", "r_leo", "v_gns"):
            offset = real["dtime"][0, 0] - phase["dtime"][0, 0] if name == "dtime" else 0
            close(phase[name][:] + offset, real[name][:], rtol=0, atol=2e-9)


def test_every_real_message_comes_back_with_no_difference(data, run, tmp_path):
    paths = [*data.glob("bufr/*"), data / "reported/centre_82km.bufr"]
    assert len(paths) == 7
    for path in paths:
        assert run("decode", path, "-o", tmp_path / "out.nc").exit_code == 0
        assert run("encode", tmp_path / "out.nc", "-o", tmp_path / "out.bufr").exit_code == 0
        result = run("diff", path, tmp_path / "out.bufr")
        assert result.exit_code == 0, result.output


def test_a_value_that_another_tool_edited_wins_over_its_exact_twin(tmp_path):
    rocodec.write(OCC.replace(longitude=179.12345, latitude=1.00001), path := tmp_path / "out.nc")
    with netCDF4.Dataset(path, "a") as nc:
        nc["lat"][0] = 50
    assert (rocodec.read(path).longitude, rocodec.read(path).latitude) == (179.12345, 50)


def test_a_true_value_is_not_taken_for_an_old_marker(tmp_path):
    rocodec.write(OCC.replace(centre_of_curvature=[-9999.9, 1, 2]), tmp_path / "out.nc")
    assert rocodec.read(tmp_path / "out.nc").centre_of_curvature.tolist() == [-9999.9, 1, 2]


@pytest.mark.filterwarnings("ignore:ropp cannot hold", "ignore::rocodec.RangeWarning")
@settings(max_examples=15)
@given(occs=st.lists(occultations(), min_size=1, max_size=3))
def test_valid_range_holds_every_value(occs, tmp_path_factory):
    rocodec.write(occs, path := tmp_path_factory.mktemp("ropp") / "out.nc")
    with netCDF4.Dataset(path) as nc:
        nc.set_auto_mask(False)
        for name, variable in nc.variables.items():
            if "valid_range" in variable.ncattrs():
                stored, (low, high) = variable[:].astype(float), variable.valid_range
                assert ((stored == ropp.FILL) | (stored >= low) & (stored <= high)).all(), name


def test_a_centre_of_curvature_82_km_out_is_not_masked(data, written):
    occ = rocodec.read(data / "reported/centre_82km.bufr")
    (nc := written(occ)).set_auto_mask(True)
    close(nc["r_coc"][0].filled(np.nan), occ.centre_of_curvature, atol=0.005)


def test_qualities_of_l1_and_l2_are_named_and_never_invented(tmp_path, written):
    def quality(percent):
        return np.full(6, percent, "f4"), "percent", ("dim_lev1b",)

    profile = ropp.profile(
        blocks="1a 1b",
        bangle_qual=quality(100),
        bangle_L1_qual=quality(80),
        bangle_L2_qual=quality(0),
        bg_year=(np.int32(2009), "years", ()),
        level_coeff_a=(np.ones(2), "hPa", ("dim_lev2d",)),
        tph_temp=(1e4, "metres", ()),
    )
    occ = rocodec.read(ropp.write(tmp_path / "in.nc", profile))
    named = "bangle_L1_qual; bangle_L2_qual; bg_*; level 1a; level 2d; tph_temp"
    with pytest.warns(rocodec.DataWarning, match=re.escape(f"ropp cannot hold: {named}")) as caught:
        nc = written(occ)
    assert len(caught) == 1
    found = [nc[f"bangle{end}_qual"][0, 0] for end in ("_L1", "_L2", "")]
    assert found == [ropp.FILL, ropp.FILL, 100]
    assert nc.copyright == "Copyright EUMETSAT"


def test_a_band_is_never_written_as_a_carrier(written, tmp_path):
    bending = rocodec.Bending(frequency=[[1575.42e6, 1.2e9, 0]], angle=[[1e-3, 2e-3, 3e-3]])
    nc = written(OCC.replace(bending=bending))
    assert (nc["frequency_L1"][0], nc["frequency_L2"][0]) == (1575.42e6, ropp.FILL)
    assert rocodec.read(tmp_path / "out.nc").bending.frequency.tolist() == [[1575.42e6, 1.2e9, 0]]


def test_geop_refrac_is_derived_as_ropp_derives_it(data, written):
    occ = rocodec.read(data / "ropp/cosmic1_ropp11.nc").replace(provenance=None)
    bare = occ.replace(refractivity=occ.refractivity.replace(geopotential_height=None))
    close(written(bare)["geop_refrac"][0], occ.refractivity.geopotential_height, rtol=0, atol=0.05)


def test_provenance_comes_back_and_thinning_is_named(written, tmp_path):
    origin = rocodec.Provenance(
        licence="CC BY 4.0",
        copyright="© Someone",
        references="doi:10.0/0",
        processing_version="1.2",
        processing_date="12-JAN-13 10:22",
        methods={"pod": "precise"},
    )
    assert written(OCC.replace(provenance=origin)).processing_date == "2013-01-12 10:22:00.000"
    assert rocodec.read(tmp_path / "out.nc").provenance == origin
    nc = written(OCC)
    assert (nc.processing_date.strip(), nc.thin_method) == ("", "UNKNOWN")
    assert "LOG" in written(rocodec.thin(OCC, [5e3, 1e4], method="LOG")).thin_method
    with pytest.warns(rocodec.DataWarning, match="licence, which differs between the profiles"):
        assert "licence" not in written([OCC, OCC.replace(provenance=origin)]).ncattrs()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-03-20T12:30:15.25+02:00", "2024-03-20 10:30:15.250"),
        ("2024-03-20", "2024-03-20 00:00:00.000"),
        ("last Tuesday", ""),
    ],
)
def test_a_date_is_spelled_as_ropp_spells_it_or_is_blank(text, expected):
    assert ropp_date(text).strip() == expected


def test_a_background_is_named_as_one(tmp_path):
    background = OCC.replace(quality=Q.BACKGROUND, bending=None, refractivity=None)
    (path,) = rocodec.write(background, f"{tmp_path}/")
    assert Path(path).name.startswith("bgr2024")
    with netCDF4.Dataset(path) as nc:
        assert netCDF4.chartostring(nc["occ_id"][0]).item().startswith("BG_")


def test_a_satellite_with_no_name_is_reported(data, written):
    with pytest.warns(rocodec.DataWarning, match="satellite 80., so its leo_id is UNKN"):
        written(rocodec.read(data / "reported/grace_fo.bufr"))
    assert written(OCC.replace(satellite_id=825))["leo_id"][0].tobytes() == b"KOM5\0"


def test_an_aircraft_s_category_comes_back(tmp_path):
    rocodec.write([OCC.replace(envelope=rocodec.Envelope(data_category=2)), OCC], tmp_path / "a.nc")
    assert [o.envelope.data_category for o in rocodec.read_all(tmp_path / "a.nc")] == [2, None]


def test_later_batches_may_be_longer_and_have_more_blocks(tmp_path):
    short = rocodec.thin(OCC, 3).replace(meteo=None, surface=None, provenance=None)
    occs = [short.replace(latitude=n / 10) for n in range(205)] + [OCC, short]
    rocodec.write(occs, tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as nc:
        assert nc["temp"][:].count(axis=1).tolist() == [0] * 205 + [82, 0]
    back = list(rocodec.read_all(tmp_path / "out.nc"))
    assert [occ.latitude for occ in back] == [occ.latitude for occ in occs]
    for ours, theirs in zip(occs[-3:], back[-3:], strict=True):
        assert_equivalent(ours, theirs)


@pytest.mark.filterwarnings("ignore:ropp cannot hold")
def test_a_profile_s_file_does_not_depend_on_the_others_in_its_batch(tmp_path):
    dry = OCC.refractivity.replace(dry_pressure=np.full(247, 5e4))
    occs = [
        OCC,
        rocodec.thin(OCC, 3).replace(meteo=None, surface=None, undulation=-170),
        OCC.replace(bending=None, refractivity=dry, envelope=rocodec.Envelope(data_category=2)),
        rocodec.Occultation(provenance=rocodec.Provenance(licence="None")),
    ]
    for occ, path in zip(occs, rocodec.write(occs, f"{tmp_path}/together/"), strict=True):
        rocodec.write(occ, tmp_path / "alone.nc")
        assert Path(path).read_bytes() == (tmp_path / "alone.nc").read_bytes()


def test_a_written_file_with_a_tail_of_zeros_is_refused(tmp_path):
    rocodec.write(OCC, tmp_path / "out.nc")
    with pytest.raises(rocodec.Error, match="ends in zeros"):
        rocodec.read((tmp_path / "out.nc").read_bytes()[:-4] + bytes(4))


def test_only_written_files_of_profiles_may_be_appended_to(run, data, tmp_path):
    rocodec.write(OCC, tmp_path / "profiles.nc")
    rocodec.write(OCC, tmp_path / "cf.nc", format="cf")
    phase = rocodec.read_phase(data / "ropp/cosmic1_ropp11.nc")
    with pytest.warns(rocodec.DataWarning, match="cannot hold: phase_qual; snr_L1p"):
        rocodec.write_phase(phase, tmp_path / "phase.nc")
    appendable = [tmp_path / "profiles.nc", RELEASED / "912df74/ropp.nc"]
    others = [
        tmp_path / "cf.nc",
        tmp_path / "phase.nc",
        *data.glob("ropp/*"),
        *data.glob("bufr/dmi*"),
    ]
    (source := tmp_path / "in.bufr").write_bytes(rocodec.encode(OCC))
    statuses = []
    for path in appendable + others:
        shutil.copyfile(path, tmp_path / "out.nc")
        statuses.append(run(source, "-a", "-o", tmp_path / "out.nc", command=bufr2ropp).exit_code)
    assert statuses == [0] * 2 + [2] * 4


def test_the_release_s_file_is_written_again_with_no_loss(written):
    with warnings.catch_warnings(action="error"):
        nc = written(list(rocodec.read_all(RELEASED / "912df74/ropp.nc")))
    assert nc["wmo_satellite_id"][:].tolist() == [5, 269]


def test_phases_of_other_signals_across_a_leap_second(tmp_path):
    time = np.array(["2016-12-31T23:59:59.5000004", "2017-01-01T00:00:00.25"], "M8[ns]")
    orbit = rocodec.Orbit(position=np.arange(6.0).reshape(2, 3) + 7e6, position_frame="ECI")
    signals = [
        rocodec.PhaseSignal(code=code, frequency=hz, excess_phase=np.r_[1.0, n], snr=np.r_[3.0, n])
        for n, (code, hz) in enumerate([("L2I", 1561.098e6), ("L5Q", np.nan), ("L7Q", 1207.14e6)])
    ]
    phase = rocodec.Phase(time=time, signals=signals, leo=orbit, gnss=orbit)
    with pytest.warns(rocodec.DataWarning, match="cannot hold: the signal L7Q"):
        rocodec.write_phase(phase, path := tmp_path / "out.nc")
    assert rocodec.read_phase(path) == phase.replace(signals=signals[:2])
    with netCDF4.Dataset(path) as nc:
        close(nc["dtime"][0], [4e-7, 1.75])
        assert (nc["r_leo"].reference_frame, nc["r_leo"][0, :, 1].tolist()) == (
            "ECI",
            [7e6 + 3, 7e6 + 4, 7e6 + 5],
        )
    with pytest.raises(rocodec.Error, match=r"excess_phase has shape \(2,\), expected"):
        rocodec.write_phase(phase.replace(time=time[:1]), path)


def manual_table():
    yield "| Variable | Type | Units | Place in the model |"
    yield "| --- | --- | --- | --- |"
    kinds = {"f4": "float", "f8": "double", "i4": "int"}
    for row in tables.TABLE:
        if row.place:
            kind = "attribute" if "@" in row.path else kinds[row.dtype]
            yield f"| `{row.path.lstrip('@')}` | {kind} | {row.units} | `{row.place}` |"


def test_the_manual_has_the_code_s_own_table():
    page = (Path(__file__).parents[2] / "docs/ropp.md").read_text("utf-8")
    table = "\n".join(manual_table())
    assert f"\n\n{table}\n\n" in page, f"docs/ropp.md needs this table:\n{table}"


def test_the_netcdf4_package_finds_the_format(tmp_path):
    occ = example()
    with pytest.warns(rocodec.DataWarning, match="UNKN"):
        rocodec.write(
            [occ, rocodec.Occultation(satellite_id=803, longitude=350)], tmp_path / "out.nc"
        )
    with netCDF4.Dataset(tmp_path / "out.nc") as nc:
        assert (nc.file_format, nc.format_version, nc.dimensions["dim_unlim"].isunlimited()) == (
            "NETCDF3_CLASSIC",
            "ROPP I/O V1.1",
            True,
        )
        assert {v.dimensions[0] for v in nc.variables.values()} == {"dim_unlim"}
        assert netCDF4.chartostring(nc["occ_id"][:]).tolist() == [
            "OC_20240320103015_METC_G020_DMI_",
            "OC_00000000000000_UNKN_U999_UNKN",
        ]
        assert (
            nc["press"].units,
            nc["press"].valid_range.tolist(),
            nc["pcd"][0],
            nc["lon"][1],
        ) == ("hPa", [1e-4, 1100], 128, -10)
        close(values(nc, "press")[0], occ.meteo.pressure / 100)
        close(values(nc, "shum")[0], occ.meteo.specific_humidity * 1000)
        close(values(nc, "bangle_L2")[0], occ.bending.angle[:, 1])
        assert np.isnan(values(nc, "bangle")[1]).all()
    assert list(rocodec.read_all(tmp_path / "out.nc"))[1].satellite_id == 803


def test_signals_are_placed_by_frequency(tmp_path):
    bending = rocodec.Bending(
        frequency=[[0, 1.2e9, 1.5e9, 1.1e9]], angle=[[1e-3, 2e-3, 3e-3, 4e-3]]
    )
    with pytest.warns(rocodec.DataWarning, match="ropp cannot hold: signals beyond"):
        rocodec.write(example().replace(bending=bending), tmp_path / "out.nc")
    assert rocodec.read(tmp_path / "out.nc").bending.angle.tolist() == [[3e-3, 2e-3, 1e-3]]


@pytest.mark.parametrize(
    ("carriers", "expected"),
    [
        ([1.2e9], [np.nan, 1e-3]),
        ([1602e6], [1e-3, np.nan]),
        ([1176.45e6, 1227.6e6], [np.nan, 2e-3]),
        ([1.6e9, 1.5e9, 1.2e9], [1e-3, 3e-3]),
    ],
)
@pytest.mark.filterwarnings("ignore:ropp cannot hold")
def test_a_carrier_is_never_written_under_the_other_band_s_name(tmp_path, carriers, expected):
    angles = [1e-3, 2e-3, 3e-3][: len(carriers)]
    bending = rocodec.Bending(frequency=[[*carriers, 0]], angle=[[*angles, 0.01]])
    rocodec.write(example().replace(bending=bending), tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as nc:
        found = [values(nc, f"bangle{band}").item() for band in ("_L1", "_L2", "")]
    close(found, [*expected, 0.01])


def test_every_variable_of_appendices_d_and_e_is_written(data, tmp_path):
    text = (data.parent / "specs" / "rom-saf-products.txt").read_text(encoding="utf-8")
    listed = {name.replace("Opt", "opt") for name in re.findall(r"%Lev(?:1b|2[abc])%(\w+)", text)}
    # Those of two-dimensional profiles, and a misprint of bangle_L1_sigma.
    listed -= {"lat_2d", "lon_2d", "dtheta", "bangleL2_sigma"}
    rocodec.write(example(), tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as nc:
        assert (len(listed), listed - set(nc.variables)) == (39, set())
