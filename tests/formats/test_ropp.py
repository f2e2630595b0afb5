"""Reading ROM SAF / ROPP netCDF. All the files but the one from ROPP 11 are synthetic."""

import gzip

import netCDF4
import numpy as np
import pytest
import xarray

import rocodec
from commands import ropp2bufr
from rocodec import QualityFlags as Q
from rocodec._files.sources import Source
from rocodec._formats import products
from rocodec._formats.netcdf import each_record
from rocodec._formats.ropp.tables import TABLE
from rocodec.testing import example
from synthetic import ropp
from synthetic.resave import values

close = np.testing.assert_allclose
Z = np.linspace(3_000, 30_000, 6)


@pytest.fixture
def read(tmp_path):
    return lambda frames=None, **changes: rocodec.read(
        ropp.write(tmp_path / "in.nc", ropp.profile(**changes), frames=frames)
    )


def test_the_mapping(read):
    occ = read(blocks="1a 1b 2a 2b 2c")
    assert (occ.satellite_id, occ.instrument_id, occ.centre, occ.software_id, occ.gnss_name) == (
        4,
        202,
        94,
        6100,
        "G27",
    )
    assert (str(occ.time), occ.time_increment) == ("2009-08-17T21:58:07.250", 31.5)
    assert (occ.quality, occ.confidence) == (Q.RISING | Q.OPEN_LOOP, 90)
    assert (occ.latitude, occ.longitude, occ.azimuth, occ.undulation) == (10.5, -20.25, 45, 12.5)
    assert [*occ.leo_position, *occ.gnss_velocity] == [1e6, 2e6, 3e6, 500, 1000, 1500]
    bending, angle = occ.bending, 0.03 * np.exp(-Z / 7000)
    assert bending.frequency[0].tolist() == [1575.42e6, 1227.6e6, 0]
    close(bending.impact_parameter[:, 2], ropp.RADIUS + Z + 0.3, atol=1e-6, rtol=0)
    close(bending.angle, angle[:, None] + [1e-5, 2e-5, 0])
    close(
        [bending.optimised_angle, bending.corrected.error, bending.latitude],
        [angle + 3e-5, angle / 100, Z / 3e4 + 10],
    )
    assert {*bending.confidence} == {80}
    assert {*occ.refractivity.confidence, *occ.meteo.confidence} == {90}
    close(
        [occ.refractivity.value, occ.refractivity.geopotential_height],
        [300 * np.exp(-Z / 7000), Z - 50],
    )
    close(occ.meteo.pressure, 1e5 * np.exp(-Z / 7000))
    close(
        [occ.meteo.specific_humidity[0], occ.meteo.pressure_error[0], occ.surface.pressure],
        [0.002, 50, 101_320],
    )


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4_CLASSIC"])
def test_profiles_of_different_lengths_and_blocks(tmp_path, format):
    profiles = ropp.profile(4, "1b"), ropp.profile(9, "2b 2c"), ropp.profile(6, "1b 2a 2b")
    occs = list(rocodec.read_all(ropp.write(tmp_path / "in.nc", *profiles, format=format)))
    assert [(len(o.bending), len(o.refractivity), len(o.meteo)) for o in occs] == [
        (4, 0, 0),
        (0, 0, 9),
        (6, 6, 6),
    ]
    assert occs[2] == rocodec.read(ropp.write(tmp_path / "one.nc", profiles[2]))


@pytest.mark.filterwarnings("ignore:.*no height for its meteo")
def test_missing_values_and_order(read):
    background = read(
        blocks="2b", geop=np.full(6, -999.9, "f4"), temp=np.r_[-9999.9, [250.0] * 5], pcd=65535
    )
    assert np.isnan([*background.meteo.geopotential_height, background.meteo.temperature[-1]]).all()
    assert (background.meteo.pressure[0] > background.meteo.pressure[-1], background.quality) == (
        True,
        None,
    )
    folded = ropp.RADIUS + np.array([9e3, 8e3, 5e3, 6e3, 4e3, 3e3])
    occ = read(impact=folded, bangle_opt=None, bangle_L1=np.full(6, ropp.FILL), bangle_L2=None)
    assert occ.bending.impact_parameter.tolist() == folded[::-1, None].tolist()


def test_a_background_needs_no_heights(read):
    assert read(blocks="2b", geop=np.full(6, ropp.FILL), pcd=16384).nominal


@pytest.mark.filterwarnings("ignore:.*no height for its")
@pytest.mark.parametrize("known", [0, 1])
def test_the_order_of_levels_without_heights(tmp_path, run, known):
    """The file runs top-down, and `ropp2bufr -u` keeps that."""
    heights = np.r_[[3e4] * known, [ropp.FILL] * (6 - known)]
    changes = {"geop": heights, "alt_refrac": heights, "impact": None, "bangle": None}
    path = ropp.write(tmp_path / "in.nc", ropp.profile(**changes))
    run(path, "-u", "-o", tmp_path / "kept.bufr", command=ropp2bufr)
    kept, turned = rocodec.read(tmp_path / "kept.bufr"), rocodec.read(path)
    with netCDF4.Dataset(path) as nc:
        nc.set_auto_mask(False)
        for occ, step in [(kept, 1), (turned, -1)]:
            close(occ.meteo.pressure[::step], values(nc, "press")[0] * 100, atol=5)
            close(occ.refractivity.value[::step], values(nc, "refrac")[0], atol=5e-4)
            close(occ.bending.angle[::step, 0], values(nc, "bangle_L1")[0], atol=5e-9)


def test_units_are_those_of_the_file(read):
    lev = ("dim_lev2b",)
    occ = read(
        temp=(np.full(6, -23.15), "degC", lev),
        temp_sigma=(np.ones(6), "degC", lev),
        press=(np.ones(6), "Pa", lev),
    )
    close(
        [occ.meteo.temperature[0], occ.meteo.temperature_error[0], occ.meteo.pressure[0]],
        [250, 1, 1],
    )
    with pytest.raises(rocodec.Error, match="variable press: found units 'psi'"):
        read(press=(np.ones(6), "psi", lev))


def test_what_cannot_be_used_is_reported(read):
    with pytest.warns(rocodec.DataWarning, match="r_leo is ECI, but BUFR needs ECF"):
        assert np.isnan(read(blocks="1a 1b", frames={"r_leo": "ECI"}).leo_position).all()
    assert read(
        blocks="1a 1b", r_leo_ref=([7.0, 8, 9], "metres", ("xyz",))
    ).leo_position.tolist() == [7, 8, 9]
    with pytest.warns(rocodec.DataWarning, match="no usable date"):
        assert np.isnat(read(year=9999, month=99).time)
    with pytest.warns(rocodec.DataWarning, match="'XXXX'.*--satellite"):
        assert read(leo_id="XXXX", gns_id="B012").gnss_class == 404


def test_an_orbit_is_not_pieced_together(read):
    reference = {"r_leo_ref": ([7.0, 8, 9], "metres", ("xyz",))}
    with pytest.warns(rocodec.DataWarning, match="r_leo_ref is ECI.*leo_position is missing"):
        occ = read(blocks="1a 1b", frames={"r_leo_ref": "ECI"}, **reference)
    assert np.isnan(occ.leo_position).all()
    with pytest.raises(rocodec.Error, match=r"r_leo: found shape \(1, 4, 3\), expected"):
        read(blocks="1a 1b", r_leo=(np.ones((4, 3)), "metres", ("dim_lev1a", "xyz")))


@pytest.mark.filterwarnings("ignore:String dimension naming")
@pytest.mark.parametrize("format", ["NETCDF3_64BIT", "NETCDF4"])
def test_a_file_that_xarray_saved_again(tmp_path, format):
    path = ropp.write(tmp_path / "in.nc", ropp.profile())
    clean = rocodec.read(path)
    assert rocodec.read(gzip.compress(path.read_bytes())) == clean
    with xarray.open_dataset(path) as dataset:
        dataset.to_netcdf(tmp_path / "again.nc", format=format)
        packed = {
            "temp": {"dtype": "i2", "scale_factor": 0.5, "add_offset": 200.0, "_FillValue": -1}
        }
        dataset.isel(dim_unlim=0).to_netcdf(
            tmp_path / "cut.nc", format=format, encoding=packed, unlimited_dims=[]
        )
    assert rocodec.read(tmp_path / "again.nc") == rocodec.read(tmp_path / "cut.nc") == clean


def test_a_truncated_file_is_an_error(tmp_path):
    content = ropp.write(tmp_path / "in.nc", ropp.profile(), ropp.profile()).read_bytes()
    (tmp_path / "in.nc").write_bytes(content[:-9])
    with pytest.raises(rocodec.Error, match="truncated"):
        next(rocodec.read_all(tmp_path / "in.nc"))


def test_phases(tmp_path):
    path = ropp.write(tmp_path / "in.nc", ropp.profile(blocks="1a"), frames={"r_gns": "ECI"})
    phase = rocodec.read_phase(path)
    assert str(phase.time[3]) == "2009-08-17T21:58:07.310000000"
    assert [(s.code, s.excess_phase[1], s.snr[0]) for s in phase.signals] == [
        ("L1C", 1, 500),
        ("L2P", 2, 499),
    ]
    assert phase.leo.position[1].tolist() == [1e6 + 1, 2e6 + 1, 3e6 + 1]
    assert (phase.leo.position_frame, phase.leo.velocity_frame, phase.gnss.position_frame) == (
        "ECF",
        "ECI",
        "ECI",
    )
    with pytest.raises(rocodec.Error, match=r"phases only.*read_phase"):
        rocodec.read(path)


@pytest.mark.parametrize(
    ("transmitter", "megahertz"),
    [("G027", [1575.42, 1227.6]), ("E011", [1575.42, np.nan]), ("R014", [np.nan, np.nan])],
)
def test_phases_get_gps_s_carriers_only_where_they_are_those(tmp_path, transmitter, megahertz):
    path = ropp.write(tmp_path / "in.nc", ropp.profile(blocks="1a", gns_id=transmitter))
    close([signal.frequency / 1e6 for signal in rocodec.read_phase(path).signals], megahertz)


def test_the_real_file_as_the_netcdf4_package_reads_it(data):
    occ = rocodec.read(path := data / "ropp/cosmic1_ropp11.nc")
    with netCDF4.Dataset(path) as nc:
        close(occ.bending.angle.T, [values(nc, f"bangle{end}")[0] for end in ("_L1", "_L2", "")])
        close(occ.refractivity.value, values(nc, "refrac")[0])
        close(occ.leo_position, values(nc, "r_leo")[0, :, 0])
    assert occ.bending.frequency[0].tolist() == [1575.42e6, 1227.6e6, 0]
    assert occ.provenance == rocodec.Provenance(
        processing_version="2013_3520",
        processing_date="2023-12-19 16:32:27.769",
        methods={
            "bangle": "CT2 wave optics (StatOpt)",
            "refrac": "Abel transform (LIN)",
            "thin": "NONE (Thinning disabled) [v3.1]",
        },
    )


@pytest.mark.parametrize(
    ("transmitter", "expected"),
    [("E011", [1575.42e6, 1.2e9]), ("R014", [1.5e9, 1.2e9]), ("C020", [1.5e9, 1.2e9])],
)
def test_other_constellations_do_not_get_gps_s_carriers(read, transmitter, expected):
    assert read(gns_id=transmitter).bending.frequency[0].tolist() == [*expected, 0]


def test_a_carrier_that_the_file_states_is_taken(read):
    stated = (np.float32([np.nan, 1602.5625e6, 0, 0]), "Hz", ("dim_lev1a",))
    occ = read(blocks="1a 1b", gns_id="R014", L1_freq=stated)
    assert occ.bending.frequency[0].tolist() == [1602.5625e6, 1.2e9, 0]


def test_old_markers_are_missing_in_the_model_and_in_xarray(tmp_path):
    def marked(marker, value):
        return np.float32([marker, *[value] * 5])

    changes = {
        "bangle_qual": marked(-99, 80),
        "bangle_sigma": marked(-999, 1e-6),
        "lat_tp": marked(np.degrees(-9999.9), 10),
        "geop": marked(-999.9, 5000).astype("f8"),
        "temp_sigma": marked(-999, 1),
        "temp": marked(-9999.9, 250).astype("f8"),
    }
    header = {"overall_qual": np.float32(-99), "azimuth": np.float32(np.degrees(-9999.9))}
    profile = ropp.profile(**changes, **header, undulation=np.float32(-99))
    occ = rocodec.read(path := ropp.write(tmp_path / "in.nc", profile))
    bending, meteo = occ.bending, occ.meteo
    found = [bending.confidence, bending.corrected.error, bending.latitude]
    found += [meteo.geopotential_height, meteo.temperature_error, meteo.temperature]
    assert np.isnan(found).sum(axis=1).tolist() == [1] * 6
    assert np.isnan([occ.confidence, occ.azimuth]).all()
    tree = xarray.open_datatree(path, engine="rocodec")
    assert [int(tree[name].isnull().sum()) for name in changes | header] == [1] * 8
    assert occ.undulation == tree["undulation"].item() == -99


@pytest.mark.parametrize("has_positions", [True, False])
def test_a_two_dimensional_file_is_refused_by_name(read, has_positions):
    grid = ("dim_horiz", "dim_lev2b")
    slices = {
        name: (np.ones((3, 6)), units, grid)
        for name, (_, units, dimensions) in ropp.profile(blocks="2b").items()
        if dimensions == ("dim_lev2b",)
    }
    positions = (np.ones(3), "degrees", ("dim_horiz",)) if has_positions else None
    with pytest.raises(rocodec.Error, match="two-dimensional ROPP file"):
        read(blocks="2b", lat_2d=positions, **slices)


@pytest.mark.parametrize("share", [0.04, 0.07, 0.13, 0.5, 0.9])
def test_the_real_file_with_a_tail_of_zeros_is_refused(data, share):
    content = (data / "ropp/cosmic1_ropp11.nc").read_bytes()
    kept = int(len(content) * (1 - share * 0.6))
    with pytest.raises(rocodec.Error, match="still being written"):
        rocodec.read(content[:kept].ljust(len(content), b"\0"))


def test_a_main_variable_that_was_never_written_is_not_nominal(read):
    with pytest.warns(rocodec.DataWarning, match="no corrected bending angle on any level"):
        assert read(bangle=np.full(6, 9.969209968386869e36)).nominal is False


def test_an_empty_level_inside_a_profile_stays_a_gap(read):
    hole = {
        name: np.where(np.arange(6) == 2, ropp.FILL, column)
        for name, (column, _, dimensions) in ropp.profile().items()
        if dimensions == ("dim_lev2a",)
    }
    assert np.isnan(read(**hole).refractivity.height).tolist() == [0, 0, 0, 1, 0, 0]


def test_check_passes_the_real_file_and_names_what_another_lacks(findings, data, tmp_path):
    def check(path):
        return [": ".join(finding) for finding in findings(path)]

    assert check(data / "ropp/cosmic1_ropp11.nc") == []
    rocodec.write(example(), path := tmp_path / "out.nc")
    assert check(path) == []
    with netCDF4.Dataset(path, "a") as nc:
        nc["temp"][0, 0] = 400
    assert check(path) == [
        "remark: variable temp has 1 value(s) outside its valid_range of 150 to 350, "
        "which other readers mask"
    ]
    with netCDF4.Dataset(path, "a") as nc:
        nc.processing_date = "UNKNOWN"
        nc.delncattr("pod_method")
        nc["year"].delncattr("units")
        nc.renameVariable("geop_refrac", "other")
    assert check(path) == [
        "error: attribute pod_method of the file is missing",
        "error: variable geop_refrac is missing",
        "error: variable year has no units, which ROPP's reader needs",
        "error: processing_date is 'UNKNOWN', which ROPP cannot read as a date",
    ]


def test_one_record_is_fetched_as_each_record_cuts_it(data):
    with products.as_netcdf(Source.of(data / "ropp" / "cosmic1_ropp11.nc")) as dataset:
        native = dataset.fetch(TABLE, one_record=True)
        (plain,) = each_record(TABLE, dataset.fetch(TABLE))
    np.testing.assert_equal(dict(native), dict(plain))
    assert (native.empty, native["year"], native["centre_of_curvature"].shape) == (
        plain.empty,
        2009,
        (3,),
    )
