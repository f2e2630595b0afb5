"""Synthetic EPS-SG level 1B granules, after tables 3.5 to 3.29 of the format specification."""

import netCDF4
import numpy as np

DAYS = "days since 2000-01-01"
SECONDS = "seconds since 00:00:00.00"
MISSING = {"f": np.nan, "u": 255}
RADIUS = 6_371_234.56

FLAGS = """cl_data_available ol_data_available cl_ol_l1_continuous cl_ol_l5_continuous
cl_ol_l1_consistent cl_ol_l5_consistent snr_l1_ok snr_l5_ok external_navbits_ok gns_orbit_ok
gns_clock_ok rec_orbit_ok rec_clock_ok rec_clock_estimated ol_data_used overall_quality_ok
high_resolution_ok thinned_ok bangle_bias_ok bangle_sdev_ok iono_corr_ok impact_top_ok
impact_bot_ok impact_l1_top_ok impact_l1_bot_ok impact_l5_top_ok impact_l5_bot_ok
signal_cutoff_done"""


def _time(stem, days, seconds, dimensions=()):
    return {
        f"{stem}_absdate": (np.full(np.shape(seconds), days, "i4"), DAYS, dimensions),
        f"{stem}_abstime": (np.asarray(seconds, "f8"), SECONDS, dimensions),
    }


def _scalars(rng, names, units):
    return {name: (rng.uniform(1, 80), units, ()) for name in names.split()}


def _occultation(rng, seconds):
    def vector(size, units):
        direction = rng.normal(size=3)
        return size * direction / np.linalg.norm(direction), units, ("xyz",)

    variables = {
        "occultation_prn": ("G20", "", ()),
        "occultation_type": ("setting", "", ()),
        "gnss_system": ("GPS", "", ()),
        "occultation_id": (np.int32(1), "", ()),
        "complete": (np.uint8(1), "", ()),
        **_time("utc_georef", 9500, seconds),
        **_time("gps_georef", 9500, seconds + 18),
        "longitude": (rng.uniform(-170, 170), "degrees_east", ()),
        "latitude": (rng.uniform(-80, 80), "degrees_north", ()),
        "azimuth_north": (rng.uniform(5, 355), "degrees", ()),
        "r_curve": (RADIUS, "m", ()),
        "undulation": (rng.uniform(-60, 60), "m", ()),
        **_scalars(rng, "slta_georef altitude_rec altitude_gns", "m"),
        **_scalars(rng, "longitude_rec longitude_gns", "degrees_east"),
        **_scalars(rng, "latitude_rec latitude_gns", "degrees_north"),
        **_scalars(rng, "azimuth_antenna zenith_antenna", "degrees"),
        "n_digital_gc": (np.int32(0), "", ()),
        **{f"{step}_method": ("synthetic", "", ()) for step in ("pod", "phase", "retrieval")},
    }
    for frame in ("", "_fixed"):
        variables |= {
            f"r_curve_centre{frame}": vector(2e4, "m"),
            f"position_rec{frame}": vector(7.2e6, "m"),
            f"velocity_rec{frame}": vector(7.4e3, "m/s"),
            f"position_gns{frame}": vector(2.66e7, "m"),
            f"velocity_gns{frame}": vector(3.9e3, "m/s"),
        }
    return variables


def _profile(rng, occultation, levels):
    height = np.linspace(2100, 59900, levels) + rng.uniform(0, 1, levels)
    neutral = 0.03 * np.exp(-height / 7000)
    drift = np.linspace(0, 1, levels) + rng.uniform(0, 1e-3, levels)
    z = ("z",)
    variables = {
        "signals": (np.array(["1x", "5x"], object), "", ("signals",)),
        "frequencies": (np.array([1575.42e6, 1176.45e6]), "Hz", ("signals",)),
        "impact": (RADIUS + height, "m", z),
        "impact_height": (height, "m", z),
        "bangle_l4": (np.full(levels, -1.6e-5), "rad", z),
        "lat_tp": (occultation["latitude"][0] + drift, "degrees_north", z),
        "lon_tp": (occultation["longitude"][0] - drift, "degrees_east", z),
        "azimuth_tp": (occultation["azimuth_north"][0] + drift, "degrees", z),
        "dtime_mean": (60 * (1 - drift), "seconds since 2026-01-04 10:29:00.00", z),
        **_scalars(rng, "impact_top impact_bot signal_cutoff_l1_slta signal_cutoff_l5_slta", "m"),
        **_scalars(rng, "bangle_upper_resid_mean bangle_upper_resid_sdev", "rad"),
        **_scalars(rng, "ic_tec ic_bangle_diff_slope ic_bangle_diff_offset", ""),
        **_scalars(rng, "impact_rate_mesosphere impact_rate_troposphere", "m/s"),
    }
    for suffix, ionosphere in (("", 0), ("_l1", 2e-5), ("_l5", 3.6e-5)):
        variables[f"bangle{suffix}"] = (neutral + ionosphere, "rad", z)
        variables[f"bangle{suffix}_sdev"] = (0.01 * neutral + 1e-6 + ionosphere / 20, "rad", z)
    for band in ("l1", "l5"):
        variables[f"bangle_{band}_renyi_entropy"] = (rng.uniform(size=levels), "rad", z)
        variables |= _scalars(rng, f"impact_{band}_top impact_{band}_bot", "m")
        for kind, units in (("", "Hz"), ("_rate", "Hz/s"), ("_accel", "Hz/s^2")):
            variables |= _scalars(
                rng, f"doppler{kind}_{band}_max exdoppler{kind}_{band}_max", units
            )
    return variables


def _ionosphere(rng, levels):
    z = ("z",)
    height = np.linspace(8e4, 5e5, levels)
    variables = {
        "signals": (np.array(["1x", "5x"], object), "", ("signals",)),
        "frequencies": (np.array([1575.42e6, 1176.45e6]), "Hz", ("signals",)),
        "impact": (RADIUS + height, "m", z),
        "impact_height": (height, "m", z),
        "azimuth_tp": (np.full(levels, 40.0), "degrees", z),
        "dtime_mean": (np.linspace(60, 0, levels), "seconds since 2026-01-04 10:29:00.00", z),
    }
    units = {"bangle_{}": "rad", "bangle_{}_sdev": "rad", "s4_amplitude_{}": "", "s4_phase_{}": ""}
    units |= {"lat_tp_{}": "degrees_north", "lon_tp_{}": "degrees_east"}
    for band in ("l1", "l5"):
        variables |= {
            n.format(band): (rng.uniform(0, 1e-4, levels), u, z) for n, u in units.items()
        }
        variables |= _scalars(rng, f"impact_{band}_top impact_{band}_bot", "m")
    return variables


def _diagnostics(rng):
    variables = {f"n_obs_{n}": (np.int32(900), "", ()) for n in ("available", "used", "rejected")}
    for stem in ("utc_pod_start", "gps_pod_start", "utc_pod_end", "gps_pod_end"):
        variables |= _time(stem, 9500, 30_000.0)
    for kind in ("pseudorange", "phase"):
        variables |= _scalars(rng, f"{kind}_residual_rms {kind}_residual_mean", "m")
    return variables


def _phases(rng, code, frequency, start, samples):
    t, txyz = ("t",), ("t", "xyz")
    dtime = np.arange(samples) / 200
    variables = {
        "signal": (code, "", ()),
        "frequency": (frequency, "Hz", ()),
        **_time("gps", 9500, start + 18 + dtime, t),
        "dtime": (dtime, "s", t),
        "samplerate": (200.0, "Hz", ()),
        "open_loop": (np.zeros(samples, "i1"), "", t),
        "navbits_external": (np.zeros(samples, "i1"), "", t),
        f"snr_{code}": (rng.uniform(100, 900, samples), "V/V", t),
        "slta": (1e5 - 2e3 * dtime, "m", t),
        **{f"{axis}_antenna": (60 + dtime / 20, "deg", t) for axis in ("zenith", "azimuth")},
        **{f"{part}_{code}": (rng.normal(size=samples), "", t) for part in "iq"},
        **_scalars(rng, f"snr_{code}_mean", "V/V"),
        **_scalars(rng, f"exphase_{code}_noise slta_{code}_min slta_{code}_max", "m"),
        **_scalars(rng, f"slta_{code}_continuous", "m"),
    }
    for name in ("phase_nco", "exphase_nco", "phase", "exphase", "pseudorange"):
        variables[f"{name}_{code}"] = (rng.uniform(0, 900, samples), "m", t)
    for body, radius, speed in (("receiver", 7.2e6, 7.4e3), ("transmitter", 2.66e7, 3.9e3)):
        angle = dtime * speed / radius
        ring = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
        variables[f"r_{body}"] = (radius * ring, "m", txyz)
        variables[f"v_{body}"] = (speed * ring[:, [1, 0, 2]] * [-1, 1, 1], "m/s", txyz)
    return variables


def contents(seed=0, levels=247, samples=40):
    """Variables by path, as values, units and dimensions; and attributes by "group@name"."""
    rng = np.random.default_rng(seed)
    seconds = 37_815.2504 + 97 * seed
    occultation = _occultation(rng, seconds)
    start = _time("utc_start", 9500, 37_740.0) | _time("gps_start", 9500, 37_758.0)
    epochs = _time("utc", 9500, 37_500.0 + 30 * np.arange(20), ("t",))

    def series(**units):
        return {name: (rng.normal(size=20), unit, ("t",)) for name, unit in units.items()}

    def flags(*names):
        return dict.fromkeys(names, (np.zeros(20, "u1"), "", ("t",)))

    groups = {
        "status/satellite": {
            "epoch_time_utc": (820_837_800.0, "seconds since 2000-01-01 00:00:00.00", ()),
            "leap_second_time_utc": (0.0, "seconds since 2000-01-01 00:00:00.00", ()),
            **_scalars(rng, "semi_major_axis x_position y_position z_position", "m"),
            "state_vector_time_utc": (820_837_800.0, "seconds since 2000-01-01 00:00:00.00", ()),
            **_scalars(rng, "inclination perigee_argument right_ascension mean_anomaly", "degrees"),
            **_scalars(rng, "yaw_error roll_error pitch_error", "degrees"),
            **_scalars(rng, "x_velocity y_velocity z_velocity", "m/s"),
            **_scalars(rng, "eccentricity earth_sun_distance_ratio", ""),
            **_scalars(rng, "subsat_latitude_start subsat_latitude_end", "degrees_north"),
            **_scalars(rng, "subsat_longitude_start subsat_longitude_end", "degrees_east"),
            "leap_second_value": (np.int16(0), "s", ()),
        },
        "status/processing": {
            "creation_time_utc": (820_841_400.0, "seconds since 2000-01-01 00:00:00.00", ())
        },
        "data/receiver/orbit_diagnostics": _diagnostics(rng),
        "data/occultation": occultation,
        "data/earth_orientation_parameters": epochs
        | series(xp="rad", yp="rad", ut1_utc="s", dX="rad", dY="rad", LOD="ms")
        | flags("flag_predicted"),
        "data/level_1a": start,
        "data/level_1a/combined/L1": _phases(rng, "1x", 1575.42e6, 37_740, samples),
        "data/level_1a/combined/L5": _phases(rng, "5x", 1176.45e6, 37_740, samples),
        "data/level_1b": start,
        "data/level_1b/high_resolution": _profile(rng, occultation, 4 * levels),
        "data/level_1b/thinned": _profile(rng, occultation, levels),
        "data/level_1b/ionosphere": start,
        "data/level_1b/ionosphere/occultation": _occultation(rng, seconds - 60),
        "data/level_1b/ionosphere/high_resolution": _ionosphere(rng, 120),
        "data/level_1b/ionosphere/thinned": _ionosphere(rng, 30),
        "quality": {name: (np.uint8(1), "", ()) for name in FLAGS.split()},
    }
    for body in ("receiver", "transmitter"):
        groups[f"data/{body}/satellite"] = dict.fromkeys(
            ["centre_of_mass", "antenna_phase_centre", "antenna_orientation"],
            (rng.normal(size=3), "m", ("xyz",)),
        )
        groups[f"data/{body}/clock"] = epochs | series(bias="s", rate="s/s")
        for point in ("centre_of_mass", "antenna_phase_centre"):
            groups[f"data/{body}/orbit/{point}"] = (
                epochs
                | flags("orbit_predicted", "manoeuvre")
                | {
                    "position": (rng.normal(size=(20, 3)), "m", ("t", "xyz")),
                    "velocity": (rng.normal(size=(20, 3)), "m/s", ("t", "xyz")),
                }
            )
    found = {f"{g}/{name}": v for g, variables in groups.items() for name, v in variables.items()}
    return found | {
        "@title": "Synthetic granule: no instrument observed it",
        "@spacecraft": "SGA1",
        "@instrument": "RO_",
        "@product_level": "1B",
        "@environment": "Operational",
        "status/processing@format_version": "13.0",
        "data/transmitter/satellite@satellite_prn": "G20",
    }


def subset(items):
    """Only the groups that appendix B maps. Quicker to write."""
    kept = (
        "data/occultation",
        "data/level_1b/thinned",
        "quality",
        "@",
        "data/transmitter/satellite@",
    )
    return {key: item for key, item in items.items() if key.startswith(kept)}


def write(path, changes=None, *, items=None, fixed_strings=False, **options):
    """Write a granule. A change is None to leave out, a whole entry, or only the values."""
    items = dict(items or contents(**options))
    for key, change in (changes or {}).items():
        if change is None:
            del items[key]
        elif "@" in key or isinstance(change, tuple):
            items[key] = change
        else:
            old, units, dimensions = items[key]
            new = change if isinstance(change, str) else np.asarray(change, np.asarray(old).dtype)
            items[key] = (new, units, dimensions)
    with netCDF4.Dataset(path, "w") as root:
        for key, item in items.items():
            folder, _, name = key.rpartition("@" if "@" in key else "/")
            group = root.createGroup(folder) if folder else root
            if "@" in key:
                (group.setncattr if fixed_strings else group.setncattr_string)(name, item)
            else:
                _variable(group, name, *item, fixed_strings)
    return path


def _variable(group, name, values, units, dimensions, fixed_strings):
    if isinstance(values, str) and fixed_strings:
        values, dimensions = np.frombuffer(values.encode().ljust(16, b"\0"), "S1"), ("characters",)
    values = np.asarray(values)
    for dimension, length in zip(dimensions, values.shape, strict=True):
        if dimension not in group.dimensions:
            group.createDimension(dimension, length)
    is_text = values.dtype.kind in "UO"
    variable = group.createVariable(name, str if is_text else values.dtype, dimensions)
    variable.set_auto_mask(False)
    variable[...] = values.astype(object) if is_text else values
    variable.setncattr_string("long_name", name.replace("_", " "))
    if units:
        variable.setncattr_string("units", units)
    if values.dtype.kind in "fiu":
        marker = (
            np.iinfo(values.dtype).min if values.dtype.kind == "i" else MISSING[values.dtype.kind]
        )
        variable.missing_value = values.dtype.type(marker)
