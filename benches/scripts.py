"""What a user would write with the netCDF4 package and ecCodes, with no loop over values."""

import netCDF4
import numpy as np

import judges
from synthetic.resave import values

NAN = np.nan


def message(header, orbits, bending=None, refractivity=None, meteo=None):
    """A message that ecCodes encodes from a script's arrays.

    `header`: latitude, longitude, azimuth, radius, undulation. `orbits`: five vectors.
    `bending`: latitude, longitude, azimuth, then impact, angle and error as (levels, signals).
    `refractivity`: height, value, error. `meteo`: height, pressure, temperature, humidity.
    """
    lat, lon, azimuth, impact, angle, error = bending or [np.empty(0)] * 3 + [np.empty((0, 0))] * 3
    height, refrac, refrac_error = refractivity or [np.empty(0)] * 3
    geop, pressure, temperature, humidity = meteo or [np.empty(0)] * 4
    counts = [len(lat), len(height), len(geop)]

    def pairs(value, error=NAN):
        return np.stack(np.broadcast_arrays(value, error), axis=-1).ravel()

    arrays = {
        "levels": counts,
        "signals": np.full(len(lat), angle.shape[1]),
        "satelliteIdentifier": [24],
        "centre": [254],
        "latitude": np.r_[header[0], lat],
        "longitude": np.r_[header[1], lon],
        "bearingOrAzimuth": np.r_[header[2], azimuth],
        "earthLocalRadiusOfCurvature": [header[3]],
        "geoidUndulation": [header[4]],
        **dict(zip(judges.XYZ, np.transpose(orbits[:3]), strict=True)),
        **dict(zip(judges.VELOCITY, np.transpose(orbits[3:]), strict=True)),
        "meanFrequency": np.tile([1.5e9, 1.2e9, 0][-angle.shape[1] :], len(lat)),
        "impactParameter": impact.ravel(),
        "bendingAngle": pairs(angle, error),
        "height": height,
        "atmosphericRefractivity": pairs(refrac, refrac_error),
        "geopotentialHeight": np.r_[geop, NAN],
        "nonCoordinatePressure": pairs(np.r_[pressure, NAN]),
        "airTemperature": pairs(temperature),
        "specificHumidity": pairs(humidity),
        "firstOrderStatistics": np.tile([13, NAN], angle.size + len(height) + len(geop) + 1),
        "percentConfidence": np.full(sum(counts) + 2, 100),
    }
    return judges.eccodes_encode({k: judges.for_eccodes(v) for k, v in arrays.items() if len(v)})


def granule(path):
    with netCDF4.Dataset(path) as nc:
        occ, thinned = nc["data/occultation"], nc["data/level_1b/thinned"]

        def read(group, names):
            return [values(group, name) for name in names.split()]

        read(nc["quality"], "overall_quality_ok snr_l1_ok snr_l5_ok thinned_ok ol_data_used")
        read(occ, "utc_georef_absdate utc_georef_abstime")
        return message(
            read(occ, "latitude longitude azimuth_north r_curve undulation"),
            read(occ, "position_rec_fixed position_gns_fixed r_curve_centre_fixed")
            + read(
                occ,
                "velocity_rec velocity_gns",
            ),
            [
                *read(thinned, "lat_tp lon_tp azimuth_tp"),
                np.column_stack(read(thinned, "impact") * 3),
                np.column_stack(read(thinned, "bangle_l1 bangle_l5 bangle")),
                np.column_stack(read(thinned, "bangle_l1_sdev bangle_l5_sdev bangle_sdev")),
            ],
        )


def atmprf(path):
    with netCDF4.Dataset(path) as nc:
        names = "Lat Lon Azim Impact_parm Bend_ang Bend_ang_stdv MSL_alt Ref Ref_stdv"
        lat, lon, azimuth, impact, angle, error, height, *n = (
            values(nc, v)[::-1] for v in names.split()
        )
        return message(
            [nc.lat, nc.lon, nc.azim + 180, nc.rfict * 1000, nc.rgeoid * 1000],
            [[NAN] * 3] * 2 + [nc.curv * 1000] + [[NAN] * 3] * 2,
            [lat, lon, azimuth + 180, impact[:, None] * 1000, angle[:, None], error[:, None]],
            [height * 1000, *n],
        )


def wetprf(path):
    with netCDF4.Dataset(path) as nc:
        z, p, t, e, n = (values(nc, v) for v in ["MSL_alt", "Pres", "Temp", "Vp", "Ref_obs"])
        meteo = [z * 1000, p * 100, t + 273.15, 0.622 * e / (p - 0.378 * e)]
        return message(
            [nc.lat, nc.lon, NAN, NAN, NAN], [[NAN] * 3] * 5, None, [z * 1000, n, NAN], meteo
        )


def ropp(path):
    with netCDF4.Dataset(path) as nc:
        nc.set_auto_mask(False)

        def read(names):
            return [nc[name][0].astype(float) for name in names.split()]

        def signals(name):
            return np.column_stack(read(f"{name}_L1 {name}_L2 {name}"))[::-1]

        z, p, t, q = (v[::-1] for v in read("geop press temp shum"))
        return message(
            read("lat lon azimuth roc undulation"),
            [[NAN] * 3] * 2 + read("r_coc") + [[NAN] * 3] * 2,
            [
                *(v[::-1] for v in read("lat_tp lon_tp azimuth_tp")),
                signals("impact"),
                signals("bangle"),
                NAN,
            ],
            [*(v[::-1] for v in read("alt_refrac refrac")), NAN],
            [z, p * 100, t, q / 1000],
        )


def aws_dry(path):
    with netCDF4.Dataset(path) as nc:
        new = "pre_Abel" in nc.groups
        rays, levels = (nc["pre_Abel"], nc["post_Abel"]) if new else (nc, nc)
        names = (
            ["impact_parameter", "bending_angle"] if new else ["impactParameter", "bendingAngle"]
        )
        impact, angle = (values(rays, name)[::-1, None] for name in names)
        *position, z, n = (
            values(levels, v)
            for v in ["latitude", "longitude", "orientation", "altitude", "refractivity"]
        )
        return message([NAN] * 5, [[NAN] * 3] * 5, [*position, impact, angle, NAN], [z, n, NAN])


def aws_moist(path):
    with netCDF4.Dataset(path) as nc:
        vapour = (
            "waterVaporPressure" if "level" in nc.dimensions else "water_vapor_partial_pressure"
        )
        z, n, g, p, t, e = (
            values(nc, v)
            for v in ["altitude", "refractivity", "geopotential", "pressure", "temperature", vapour]
        )
        meteo = [g / 9.80665, p, t, 0.622 * e / (p - 0.378 * e)]
        return message([NAN] * 5, [[NAN] * 3] * 5, None, [z, n, NAN], meteo)
