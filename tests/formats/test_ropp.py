"""ROM SAF / ROPP netCDF. The files that are read are synthetic."""

import gzip
import re

import netCDF4
import numpy as np
import pytest
import xarray

import rocodec
from rocodec import QualityFlags as Q
from rocodec._cli.ropp_tools import ropp2bufr
from rocodec.testing import assert_equivalent, example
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
    with pytest.raises(rocodec.Error, match="profile 1: variable press: found units 'psi'"):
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
    with pytest.raises(rocodec.Error, match=r"r_leo has shape \(1, 4, 3\), expected x, y and z"):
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


def test_the_real_messages_come_back(real_messages, tmp_path):
    occs = [rocodec.decode(message) for message in real_messages]
    (path,) = rocodec.write(occs, tmp_path / "all.nc", format="ropp")
    for occ, back in zip(occs, rocodec.read_all(path), strict=True):
        columns = {name: v for name, v in occ.refractivity._values().items() if v is not None}
        kept = ~np.isnan(list(columns.values())).all(axis=0)
        assert_equivalent(
            occ.replace(
                refractivity=rocodec.Refractivity(**{n: v[kept] for n, v in columns.items()})
            ),
            back,
        )
    with xarray.open_dataset(path) as dataset:
        assert dataset.bangle.shape == (27, 300)


def test_the_netcdf4_package_finds_the_format(tmp_path):
    occ = example()
    rocodec.write([occ, rocodec.Occultation(satellite_id=803, longitude=350)], tmp_path / "out.nc")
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
