"""The variables of a granule's groups that the model has no place for.

A written granule has them, so that software that was made for real granules finds each of them.
All but a few derived ones hold the missing value.
"""

from collections.abc import Iterator, Mapping

from rocodec._formats.netcdf import STRING, Row

from . import LEVEL_1B, OCCULTATION
from .tables import DAYS, SECONDS, SIGNALS, XYZ, Z, variable

#: The units, shape and type that some variables share, and their names.
_Listed = Mapping[tuple[str, tuple[str, ...], str], str]

#: Table 3.9.
_OCCULTATION: _Listed = {
    ("", (), STRING): "occultation_prn gnss_system",
    ("", (), "i4"): "occultation_id n_digital_gc",
    ("", (), "u1"): "complete",
    (DAYS, (), "i4"): "gps_georef_absdate",
    (SECONDS, (), "f8"): "gps_georef_abstime",
    ("m", (), "f8"): "slta_georef altitude_rec altitude_gns",
    ("m", XYZ, "f8"): "r_curve_centre position_rec position_gns",
    ("m/s", XYZ, "f8"): "velocity_rec_fixed velocity_gns_fixed",
    ("degrees_east", (), "f8"): "longitude_rec longitude_gns",
    ("degrees_north", (), "f8"): "latitude_rec latitude_gns",
    ("degrees", (), "f8"): "azimuth_antenna zenith_antenna",
}
#: Table 3.24.
_LEVEL_1B: _Listed = {
    (DAYS, (), "i4"): "utc_start_absdate gps_start_absdate",
    (SECONDS, (), "f8"): "utc_start_abstime gps_start_abstime",
}
#: Table 3.25.
_PROFILE: _Listed = {
    ("", SIGNALS, STRING): "signals",
    ("m", Z, "f8"): "impact_height",
    ("rad", Z, "f8"): "bangle_l4 bangle_l1_renyi_entropy bangle_l5_renyi_entropy",
    ("s", Z, "f8"): "dtime_mean",
    **{
        (units, (), "f8"): " ".join(
            f"{ex}doppler{kind}_{band}_max" for band in ("l1", "l5") for ex in ("", "ex")
        )
        for kind, units in (("", "Hz"), ("_rate", "Hz/s"), ("_accel", "Hz/s^2"))
    },
    ("rad", (), "f8"): "bangle_upper_resid_mean bangle_upper_resid_sdev",
    ("m", (), "f8"): """impact_top impact_l1_top impact_l5_top impact_bot impact_l1_bot
        impact_l5_bot signal_cutoff_l1_slta signal_cutoff_l5_slta""",
    ("m^-3", (), "f8"): "ic_tec",
    ("", (), "f8"): "ic_bangle_diff_slope ic_bangle_diff_offset",
    ("m/s", (), "f8"): "impact_rate_mesosphere impact_rate_troposphere",
}
#: Table 3.29.
_QUALITY: _Listed = {
    ("", (), "u1"): """cl_data_available ol_data_available cl_ol_l1_continuous cl_ol_l5_continuous
        cl_ol_l1_consistent cl_ol_l5_consistent external_navbits_ok gns_orbit_ok gns_clock_ok
        rec_orbit_ok rec_clock_ok rec_clock_estimated overall_quality_flag bangle_bias_ok
        bangle_sdev_ok iono_corr_ok impact_top_ok impact_bot_ok impact_l1_top_ok impact_l1_bot_ok
        impact_l5_top_ok impact_l5_bot_ok signal_cutoff_done"""
}
_GROUPS = {
    OCCULTATION: _OCCULTATION,
    LEVEL_1B: _LEVEL_1B,
    f"{LEVEL_1B}/high_resolution": _PROFILE,
    f"{LEVEL_1B}/thinned": _PROFILE,
    "quality": _QUALITY,
}


def rows() -> Iterator[Row]:
    for group, listed in _GROUPS.items():
        for (units, dimensions, dtype), names in listed.items():
            for name in names.split():
                yield variable(f"{group}/{name}", name.replace("_", " "), units, dimensions, dtype)
